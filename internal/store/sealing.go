package store

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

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
	check := &setting{Name: keyCheck}
	check.KeyID, check.Sealed = s.config.Keys.seal(nil, []byte(keyCheck))
	return check
}

func (s *Store) checkKeys(ctx context.Context) error {
	if s.config.Keys == nil {
		return nil // opened only to migrate
	}
	return s.write(ctx, func(tx *gorm.DB) error {
		if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(s.newKeyCheck()).Error; err != nil {
			return err
		}
		var check setting
		if err := tx.Take(&check, "name = ?", keyCheck).Error; err != nil {
			return err
		}
		if _, err := s.config.Keys.open(check.KeyID, check.Sealed, []byte(keyCheck)); err != nil {
			return err
		}
		var used []string
		if err := liveEndpoints(tx).Distinct().Pluck("key_id", &used).Error; err != nil {
			return err
		}
		for _, id := range used {
			if err := s.config.Keys.holds(id); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *Store) seal(endpoint *models.Endpoint) error {
	plain, err := json.Marshal(endpoint.Credentials)
	if err == nil {
		endpoint.KeyID, endpoint.Sealed = s.config.Keys.seal(plain, endpoint.ID[:])
	}
	return err
}

func (s *Store) unseal(endpoint *models.Endpoint) error {
	if endpoint.DeletedAt != nil {
		return nil // its credentials went with it
	}
	plain, err := s.config.Keys.open(endpoint.KeyID, endpoint.Sealed, endpoint.ID[:])
	if err != nil {
		return fmt.Errorf("decrypting the credentials of endpoint %s: %w", endpoint.ID, err)
	}
	return json.Unmarshal(plain, &endpoint.Credentials)
}

// Reseal encrypts everything with the current key, after which the others may be
// thrown away. It is safe beside running servers, and returns how many endpoints changed.
func (s *Store) Reseal(ctx context.Context) (int, error) {
	const step = 200
	total := 0
	for {
		var ids []uuid.UUID
		stale := liveEndpoints(s.read(ctx)).Where("key_id <> ?", s.config.Keys.current)
		if err := stale.Limit(step).Pluck("id", &ids).Error; err != nil {
			return total, err
		}
		if len(ids) == 0 {
			return total, s.write(ctx, func(tx *gorm.DB) error { return tx.Save(s.newKeyCheck()).Error })
		}
		if err := s.write(ctx, func(tx *gorm.DB) error { return s.reseal(tx, ids) }); err != nil {
			return total, err
		}
		total += len(ids)
	}
}

func (s *Store) reseal(tx *gorm.DB, ids []uuid.UUID) error {
	endpoints, err := lockEndpoints(tx, ids)
	if err != nil {
		return err
	}
	for _, endpoint := range endpoints {
		if endpoint.DeletedAt != nil {
			continue
		}
		if err := s.unseal(endpoint); err != nil {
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
