package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// Unfinished is the condition for a delivery that has an attempt to come. It is spelled out,
// because a partial index serves only a query that repeats its condition.
const Unfinished = "status IN ('pending', 'failed')"

// DeliveryID is a delivery's key.
func DeliveryID(d *models.Delivery) uuid.UUID { return d.ID }

// Delivery returns one delivery.
func (s *Store) Delivery(ctx context.Context, scope Scope, id uuid.UUID) (*models.Delivery, error) {
	delivery, err := FindDelivery(scope.restrict(s.db.Read(ctx)), id)
	if err != nil {
		return nil, err
	}
	if err := s.OpenDelivery(delivery); err != nil {
		return nil, err
	}
	return delivery, nil
}

// AnyDelivery returns a delivery of any organization. It is for workers, never for a caller's request.
func (s *Store) AnyDelivery(ctx context.Context, id uuid.UUID) (*models.Delivery, error) {
	return FindDelivery(s.db.Read(ctx), id)
}

// FindDelivery reads a delivery within a transaction or query. Its frame may still be encrypted.
func FindDelivery(tx *gorm.DB, id uuid.UUID) (*models.Delivery, error) {
	return take[models.Delivery](tx, id)
}

// DeliveriesOf returns deliveries by their event's Seq, oldest first and without bodies.
func DeliveriesOf(tx *gorm.DB, seqs []uuid.UUID) (map[uuid.UUID][]*models.Delivery, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	var deliveries []*models.Delivery
	if err := tx.Omit("frame").Order("event_seq, id").Find(&deliveries, "event_seq IN ?", db.In(seqs)).Error; err != nil {
		return nil, fmt.Errorf("reading the deliveries of events: %w", err)
	}
	byEvent := map[uuid.UUID][]*models.Delivery{}
	for _, d := range deliveries {
		byEvent[d.EventSeq] = append(byEvent[d.EventSeq], d)
	}
	return byEvent, nil
}

// Attempts returns the attempts that delivery counts, oldest first.
func (s *Store) Attempts(ctx context.Context, delivery *models.Delivery) ([]models.Attempt, error) {
	var attempts []models.Attempt
	err := s.db.Browse(ctx).Order("number").Find(&attempts, "delivery_id = ? AND number <= ?", delivery.ID, delivery.AttemptCount).Error
	if err != nil {
		return nil, fmt.Errorf("reading the attempts of delivery %s: %w", delivery.ID, err)
	}
	for i := range attempts {
		if err := s.openAttempt(&attempts[i]); err != nil {
			return nil, err
		}
		MaskAttempt(&attempts[i]) // an earlier release stored the whole URL
	}
	return attempts, nil
}

// HasAttempt reports whether the delivery has an attempt with this key on record.
func (s *Store) HasAttempt(ctx context.Context, delivery uuid.UUID, key models.AttemptKey) (bool, error) {
	var n int64
	err := s.db.Read(ctx).Model(&models.Attempt{}).Where("delivery_id = ? AND attempt_key = ?", delivery, key).Count(&n).Error
	if err != nil {
		return false, fmt.Errorf("looking for an attempt of delivery %s: %w", delivery, err)
	}
	return n > 0, nil
}

// SaveBody stores the body of a delivery that had none. It returns ErrExists if the delivery has one by now, or was erased.
func (s *Store) SaveBody(ctx context.Context, delivery *models.Delivery) error {
	stored := toStore(s, []*models.Delivery{delivery}, s.sealDelivery)[0]
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		result := tx.Where("frame IS NULL AND data_at IS NULL AND NOT erased").Select("frame", "data_at", "key_id").Updates(stored)
		if result.Error != nil {
			return fmt.Errorf("storing the body of delivery %s: %w", delivery.ID, result.Error)
		}
		if result.RowsAffected == 0 {
			return ErrExists
		}
		return nil
	})
}

// SaveProgress stores what attempts and cancellation change in deliveries whose endpoints tx has locked.
func SaveProgress(tx *gorm.DB, deliveries []*models.Delivery) error {
	err := db.Upsert(tx, deliveries, "id", "status", "step", "attempt_count", "last_status_code", "last_error",
		"last_attempt_at", "next_attempt_at", "delivered_at", "waiting_for", "batch_id")
	if err != nil {
		return err
	}
	return markStale(tx, collect.Map(deliveries, deliveryMinute))
}

// AddAttempts stores attempts whose endpoints tx has locked. The same transaction must call SaveProgress for their deliveries.
func (s *Store) AddAttempts(tx *gorm.DB, attempts []models.Attempt) error {
	if s.encryptsPayloads {
		attempts = slices.Clone(attempts)
		for i := range attempts {
			s.sealAttempt(&attempts[i])
		}
	}
	if err := db.Insert(tx, attempts); err != nil {
		return err
	}
	var minutes []endpointMinute
	for _, a := range attempts {
		minute := minuteOf(a.EndpointID, a.AttemptedAt)
		// Most attempts are made in the minute of their delivery, which SaveProgress marks.
		if minute != minuteOf(a.EndpointID, models.IDTime(a.DeliveryID)) {
			minutes = append(minutes, minute)
		}
	}
	return markStale(tx, minutes)
}
