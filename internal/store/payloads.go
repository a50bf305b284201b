package store

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// A payload is an event's data, a delivery's frame or an attempt's response body. Each is encrypted in its own column,
// bound to its row, with the key that the row's key_id names. A row without a key_id is in the clear.

// payloadKeyPrefix starts the name of a setting that says a key has encrypted payloads, so that a start need not read them all.
const payloadKeyPrefix = "payload_key_"

// EncryptPayloads has the store encrypt the payloads that it writes from now on. Call it before the store is shared.
func (s *Store) EncryptPayloads(ctx context.Context) error {
	err := s.db.Write(ctx, func(tx *gorm.DB) error {
		// Once the endpoints are converted, an earlier release can send nothing. Until then it would sign and send ciphertext.
		earlierRelease, err := HasClearURLs(tx)
		if err != nil {
			return err
		}
		if earlierRelease {
			return errors.New("the previous release cannot read encrypted payloads: once none of its servers is left, " +
				"run `postrider keys reseal` without --encrypt-payloads, and then turn that on")
		}
		id := s.keys.CurrentID()
		return addSettings(tx, []setting{{Name: payloadKeyPrefix + id, KeyID: id}})
	})
	if err != nil {
		return fmt.Errorf("turning on --encrypt-payloads: %w", err)
	}
	s.encryptsPayloads = true
	return nil
}

func addSettings(tx *gorm.DB, settings []setting) error {
	for i := range settings {
		settings[i].Sealed = []byte{0} // the column takes no null, which is what a driver may make of no bytes
	}
	return db.Insert(tx.Clauses(clause.OnConflict{DoNothing: true}), settings)
}

// payloadKeys returns a setting for each key that payloads may be encrypted with.
func payloadKeys(reader *gorm.DB) ([]setting, error) {
	var keys []setting
	if err := reader.Find(&keys, "name LIKE ?", payloadKeyPrefix+"%").Error; err != nil {
		return nil, fmt.Errorf("reading which keys have encrypted payloads: %w", err)
	}
	return keys, nil
}

func copyPayloadKeys(from, to *gorm.DB) error {
	keys, err := payloadKeys(from)
	if err != nil {
		return err
	}
	return addSettings(to, keys)
}

// payloadOwner is what a payload is bound to.
func payloadOwner(column string, row uuid.UUID) []byte { return slices.Concat(row[:], []byte(column)) }

func (s *Store) sealEvent(event *models.Event) {
	event.Data = s.keys.Seal(event.Data, payloadOwner("data", event.Seq))
	event.KeyID = s.keys.CurrentID()
}

// OpenEvent decrypts the data of an event as it was read.
func (s *Store) OpenEvent(event *models.Event) error {
	if event.KeyID == "" || len(event.Data) == 0 {
		return nil
	}
	data, err := s.keys.Open(event.KeyID, event.Data, payloadOwner("data", event.Seq))
	if err != nil {
		return fmt.Errorf("decrypting the data of the event with seq %s: %w", event.Seq, err)
	}
	event.Data = data
	event.KeyID = ""
	return nil
}

// withheldDetails ends the error of a filter or a transform, in place of what it said.
const withheldDetails = "; the details can quote the data, so they are not stored while payloads are encrypted"

func withoutQuotedData(errorText string) string {
	if expression := models.FailedExpression(errorText); expression != "" {
		return "the " + expression + " failed" + withheldDetails
	}
	return errorText
}

// StorableError returns an attempt's error as it may be stored in the clear.
func (s *Store) StorableError(errorText string) string {
	if s.encryptsPayloads {
		return withoutQuotedData(errorText)
	}
	return errorText
}

// DetailsWithheld reports whether StorableError has cut an error short.
func DetailsWithheld(errorText string) bool { return strings.HasSuffix(errorText, withheldDetails) }

func (s *Store) sealDelivery(delivery *models.Delivery) {
	delivery.LastError = withoutQuotedData(delivery.LastError)
	if len(delivery.Frame) == 0 {
		return
	}
	delivery.Frame = s.keys.Seal(delivery.Frame, payloadOwner("frame", delivery.ID))
	delivery.KeyID = s.keys.CurrentID()
}

// OpenDelivery decrypts the frame of a delivery as it was read.
func (s *Store) OpenDelivery(delivery *models.Delivery) error {
	if delivery.KeyID == "" || len(delivery.Frame) == 0 {
		return nil
	}
	frame, err := s.keys.Open(delivery.KeyID, delivery.Frame, payloadOwner("frame", delivery.ID))
	if err != nil {
		return fmt.Errorf("decrypting the body of delivery %s: %w", delivery.ID, err)
	}
	delivery.Frame = frame
	delivery.KeyID = ""
	return nil
}

// sealAttempt uses base64, since the column is text.
func (s *Store) sealAttempt(attempt *models.Attempt) {
	if attempt.ResponseBody == "" {
		return
	}
	sealed := s.keys.Seal([]byte(attempt.ResponseBody), payloadOwner("response_body", attempt.ID))
	attempt.ResponseBody = base64.StdEncoding.EncodeToString(sealed)
	attempt.KeyID = s.keys.CurrentID()
}

func (s *Store) openAttempt(attempt *models.Attempt) error {
	if attempt.KeyID == "" || attempt.ResponseBody == "" {
		return nil
	}
	body, err := base64.StdEncoding.DecodeString(attempt.ResponseBody)
	if err == nil {
		body, err = s.keys.Open(attempt.KeyID, body, payloadOwner("response_body", attempt.ID))
	}
	if err != nil {
		return fmt.Errorf("decrypting the response of attempt %s: %w", attempt.ID, err)
	}
	attempt.ResponseBody = string(body)
	attempt.KeyID = ""
	return nil
}

// toStore returns records as they are to be stored. It encrypts copies, since their callers go on using them.
func toStore[T any](s *Store, records []*T, seal func(*T)) []*T {
	if !s.encryptsPayloads {
		return records
	}
	sealed := make([]*T, len(records))
	for i, record := range records {
		sealed[i] = new(*record)
		seal(sealed[i])
	}
	return sealed
}

// AddEvents stores new events, whose data is in the clear.
func (s *Store) AddEvents(tx *gorm.DB, events []*models.Event) error {
	return db.Insert(tx, toStore(s, events, s.sealEvent))
}

// AddDeliveries stores new deliveries, whose frames are in the clear. Only the queue calls it.
func (s *Store) AddDeliveries(tx *gorm.DB, deliveries []*models.Delivery) error {
	return db.Insert(tx, toStore(s, deliveries, s.sealDelivery))
}
