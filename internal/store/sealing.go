package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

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
	ofPayloads, err := payloadKeys(reader)
	if err != nil {
		return err
	}
	for _, key := range ofPayloads {
		used = append(used, key.KeyID)
	}
	for _, id := range used {
		if err := keys.Require(id); err != nil {
			return err
		}
	}
	return nil
}

// sealedPart is what an endpoint's Sealed holds. The JSON names are a stored format.
type sealedPart struct {
	models.Credentials
	URL string `json:"url,omitempty"`
}

// sealOwner is what Sealed is bound to. It differs where Sealed has the URL, so that an earlier release cannot
// open that: it would otherwise spend attempts on an empty URL, and drop the real one when it edits the endpoint.
func sealOwner(endpoint *models.Endpoint) []byte {
	if endpoint.ClearURL != "" {
		return endpoint.ID[:]
	}
	return slices.Concat(endpoint.ID[:], []byte("url"))
}

// brokerOwner is sealOwner for an endpoint that names a broker. No release without brokers can open that,
// so its workers leave the endpoint's deliveries to newer ones, and spend no attempts on them.
func brokerOwner(endpoint *models.Endpoint) []byte {
	return slices.Concat(endpoint.ID[:], []byte("broker"))
}

// sealIn is seal in the form that the database is at.
func (s *Store) sealIn(tx *gorm.DB, endpoint *models.Endpoint) error {
	clearURL, err := keepsURLsClear(tx)
	if err != nil {
		return err
	}
	endpoint.ClearURL = ""
	if clearURL && !endpoint.IsBroker() {
		endpoint.ClearURL = endpoint.URL
	}
	return s.seal(endpoint)
}

// seal encrypts an endpoint's credentials, and its URL unless ClearURL has it. A deleted endpoint keeps neither.
func (s *Store) seal(endpoint *models.Endpoint) error {
	if endpoint.DeletedAt != nil {
		endpoint.Sealed = nil
		endpoint.ClearURL = ""
		return nil
	}
	part := sealedPart{Credentials: endpoint.Credentials}
	if endpoint.ClearURL == "" {
		part.URL = endpoint.URL
	}
	plain, err := json.Marshal(part)
	if err != nil {
		return fmt.Errorf("encoding the credentials of endpoint %s: %w", endpoint.ID, err)
	}
	endpoint.KeyID = s.keys.CurrentID()
	owner := sealOwner(endpoint)
	if endpoint.IsBroker() {
		owner = brokerOwner(endpoint)
	}
	endpoint.Sealed = s.keys.Seal(plain, owner)
	return nil
}

// Unseal fills in the URL and Credentials of an endpoint as it was read. A deleted endpoint has neither.
func (s *Store) Unseal(endpoint *models.Endpoint) error {
	if endpoint.DeletedAt != nil {
		return nil
	}
	var part sealedPart
	plain, err := s.keys.Open(endpoint.KeyID, endpoint.Sealed, sealOwner(endpoint))
	if err != nil {
		plain, err = s.keys.Open(endpoint.KeyID, endpoint.Sealed, brokerOwner(endpoint))
	}
	if err == nil {
		err = json.Unmarshal(plain, &part)
	}
	if err != nil {
		return fmt.Errorf("decrypting the credentials of endpoint %s: %w", endpoint.ID, err)
	}
	endpoint.Credentials = part.Credentials
	endpoint.URL = cmp.Or(endpoint.ClearURL, part.URL)
	return nil
}

// Reseal encrypts everything with the current key, after which the others may be discarded. That includes URLs which an earlier
// release left in the clear, so its servers must be gone. It is safe beside this release's, and returns how many endpoints changed.
func (s *Store) Reseal(ctx context.Context) (int, error) {
	converted, err := s.convertURLs(ctx)
	if err != nil {
		return converted, err
	}
	rekeyed, err := s.resealWhere(ctx, "key_id <> ?", s.keys.CurrentID())
	if err == nil {
		err = s.resealPayloads(ctx)
	}
	if err == nil {
		err = s.db.Write(ctx, func(tx *gorm.DB) error { return tx.Save(s.newKeyCheck()).Error })
	}
	return converted + rekeyed, err
}

// resealWhere encrypts anew the endpoints that meet a condition, until none does.
func (s *Store) resealWhere(ctx context.Context, condition string, args ...any) (int, error) {
	total := 0
	for {
		var ids []uuid.UUID
		stale := liveEndpoints(s.db.Read(ctx)).Where(condition, args...)
		if err := stale.Limit(db.PageSize).Pluck("id", &ids).Error; err != nil {
			return total, fmt.Errorf("looking for endpoints to encrypt anew: %w", err)
		}
		if len(ids) == 0 {
			return total, nil
		}
		if err := s.db.Write(ctx, func(tx *gorm.DB) error { return s.reseal(tx, ids) }); err != nil {
			return total, fmt.Errorf("encrypting endpoints anew: %w", err)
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
		endpoint.ClearURL = ""
		if err := s.seal(endpoint); err != nil {
			return err
		}
		if err := tx.Select("key_id", "sealed", "url").UpdateColumns(endpoint).Error; err != nil {
			return err
		}
	}
	return nil
}
