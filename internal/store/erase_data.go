package store

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// EventSeqOf returns the Seq of an event. It leaves the data alone, so that one which cannot be decrypted can still be erased.
func (s *Store) EventSeqOf(ctx context.Context, scope Scope, id uuid.UUID) (uuid.UUID, error) {
	event, err := take[models.Event](scope.restrict(s.db.Read(ctx)).Select("seq"), id)
	if err != nil {
		return uuid.Nil, err
	}
	return event.Seq, nil
}

// LockEvents locks events against erasure, and returns them by Seq with only that and ErasedAt. Whatever adds a delivery
// to a stored event calls it, after locking the endpoint. An event that retention has removed is left out.
func LockEvents(tx *gorm.DB, seqs []uuid.UUID) (map[uuid.UUID]*models.Event, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	var events []*models.Event
	if err := tx.Clauses(db.RowLock).Select("seq", "erased_at").Order("seq").Find(&events, "seq IN ?", db.In(seqs)).Error; err != nil {
		return nil, fmt.Errorf("locking events: %w", err)
	}
	return collect.By(events, EventSeq), nil
}

// EraseEventData replaces an event's data, and so locks the event. It keeps the time of an earlier erasure.
func EraseEventData(tx *gorm.DB, seq uuid.UUID, now time.Time) error {
	const erase = "UPDATE events SET data = ?, key_id = '', erased_at = COALESCE(erased_at, ?) WHERE seq = ?"
	result := tx.Exec(erase, []byte(models.ErasedData), now, seq)
	if result.Error != nil {
		return fmt.Errorf("erasing the event's data: %w", result.Error)
	}
	if result.RowsAffected == 0 {
		return ErrNotFound
	}
	return nil
}

// EraseDeliveryData removes what a delivery and its attempts hold of their event's data. tx must have locked its endpoint.
func EraseDeliveryData(tx *gorm.DB, delivery *models.Delivery) error {
	const erase = "UPDATE deliveries SET erased = ?, frame = NULL, data_at = NULL, key_id = '', last_error = ? WHERE id = ?"
	if err := tx.Exec(erase, true, models.WithoutData(delivery.LastError), delivery.ID).Error; err != nil {
		return fmt.Errorf("erasing the body of delivery %s: %w", delivery.ID, err)
	}
	var attempts []models.Attempt
	if err := tx.Select("number", "error").Find(&attempts, "delivery_id = ?", delivery.ID).Error; err != nil {
		return fmt.Errorf("reading the attempts of delivery %s: %w", delivery.ID, err)
	}
	for _, attempt := range attempts {
		const erase = "UPDATE attempts SET response_body = '', key_id = '', error = ? WHERE delivery_id = ? AND number = ?"
		if err := tx.Exec(erase, models.WithoutData(attempt.Error), delivery.ID, attempt.Number).Error; err != nil {
			return fmt.Errorf("erasing a response to delivery %s: %w", delivery.ID, err)
		}
	}
	return nil
}
