package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/models"
)

// keyCheck names the row that shows which key a database was made with, even before it has an endpoint.
const keyCheck = "key_check"

type setting struct {
	Name   string `gorm:"primaryKey"`
	KeyID  string
	Sealed []byte
}

func (s *Store) newKeyCheck() *setting {
	return &setting{Name: keyCheck, KeyID: s.keys.CurrentID(), Sealed: s.keys.Seal(nil, []byte(keyCheck))}
}

// checkKeys is CheckKeys that also puts the current key on record, in a database that has none.
func (s *Store) checkKeys(ctx context.Context) error {
	// The checks are in the transaction, so that a wrong key never becomes the one on record.
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(s.newKeyCheck()).Error; err != nil {
			return fmt.Errorf("recording the encryption key's id: %w", err)
		}
		return CheckKeys(tx, s.keys)
	})
}

// CheckKeys returns a *keyring.WrongKeyError if anything is encrypted with a key that keys lacks. It changes nothing.
func CheckKeys(reader *gorm.DB, keys *keyring.Keyring) error {
	var checks []setting
	if err := reader.Find(&checks, "name = ?", keyCheck).Error; err != nil {
		return fmt.Errorf("reading the encryption key's id: %w", err)
	}
	for _, check := range checks {
		if _, err := keys.Open(check.KeyID, check.Sealed, []byte(keyCheck)); err != nil {
			return err
		}
	}
	var used []string
	if err := liveEndpoints(reader).Distinct().Pluck("key_id", &used).Error; err != nil {
		return fmt.Errorf("reading which encryption keys are in use: %w", err)
	}
	for _, id := range used {
		if err := keys.Require(id); err != nil {
			return err
		}
	}
	return nil
}

// seal encrypts an endpoint's credentials for storing. A deleted endpoint keeps none.
func (s *Store) seal(endpoint *models.Endpoint) error {
	if endpoint.DeletedAt != nil {
		endpoint.Sealed = nil
		return nil
	}
	plain, err := json.Marshal(endpoint.Credentials)
	if err != nil {
		return fmt.Errorf("encoding the credentials of endpoint %s: %w", endpoint.ID, err)
	}
	endpoint.KeyID = s.keys.CurrentID()
	endpoint.Sealed = s.keys.Seal(plain, endpoint.ID[:])
	return nil
}

// Unseal fills in the Credentials of an endpoint as it was read. A deleted endpoint has none.
func (s *Store) Unseal(endpoint *models.Endpoint) error {
	if endpoint.DeletedAt != nil {
		return nil
	}
	plain, err := s.keys.Open(endpoint.KeyID, endpoint.Sealed, endpoint.ID[:])
	if err == nil {
		err = json.Unmarshal(plain, &endpoint.Credentials)
	}
	if err != nil {
		return fmt.Errorf("decrypting the credentials of endpoint %s: %w", endpoint.ID, err)
	}
	return nil
}

// Reseal encrypts everything with the current key, after which the others may be
// discarded. It is safe beside running servers, and returns how many endpoints changed.
func (s *Store) Reseal(ctx context.Context) (int, error) {
	total := 0
	for {
		var ids []uuid.UUID
		stale := liveEndpoints(s.db.Read(ctx)).Where("key_id <> ?", s.keys.CurrentID())
		if err := stale.Limit(db.PageSize).Pluck("id", &ids).Error; err != nil {
			return total, fmt.Errorf("looking for endpoints under an old key: %w", err)
		}
		if len(ids) == 0 {
			return total, s.db.Write(ctx, func(tx *gorm.DB) error { return tx.Save(s.newKeyCheck()).Error })
		}
		if err := s.db.Write(ctx, func(tx *gorm.DB) error { return s.reseal(tx, ids) }); err != nil {
			return total, fmt.Errorf("encrypting endpoints with the new key: %w", err)
		}
		total += len(ids)
	}
}

func (s *Store) reseal(tx *gorm.DB, ids []uuid.UUID) error {
	endpoints, err := LockEndpoints(tx, ids)
	if err != nil {
		return err
	}
	for _, endpoint := range endpoints {
		if err := s.Unseal(endpoint); err != nil {
			return err
		}
		if err := s.seal(endpoint); err != nil {
			return err
		}
		if err := tx.Select("key_id", "sealed").UpdateColumns(endpoint).Error; err != nil {
			return err
		}
	}
	return nil
}
