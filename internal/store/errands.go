package store

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Errand asks a worker to bring a delivery's workflow in line with its record: to start or to close it.
// It is committed with the change that calls for it, so that change never waits for Temporal.
type Errand struct {
	ID         uuid.UUID
	DeliveryID uuid.UUID
}

func addErrands(tx *gorm.DB, deliveries []uuid.UUID) error {
	return insert(tx, pluck(deliveries, func(id uuid.UUID) Errand { return Errand{models.NewID(), id} }))
}

// Errands returns the oldest errands. Two workers may get the same; running one twice does no harm.
func (s *Store) Errands(ctx context.Context, limit int) ([]Errand, error) {
	var errands []Errand
	return errands, s.read(ctx).Order("id").Limit(limit).Find(&errands).Error
}

// FinishErrands forgets errands that have been run.
func (s *Store) FinishErrands(ctx context.Context, errands []Errand) error {
	return s.writeLightly(ctx, func(tx *gorm.DB) error {
		return remove[Errand](tx, "id", pluck(errands, func(e Errand) uuid.UUID { return e.ID }))
	})
}

// Overdue returns deliveries whose retry was due before a time, and that neither wait for room
// nor hold any. after is the last one of the page before, or nil.
func (s *Store) Overdue(ctx context.Context, before time.Time, after *models.Delivery, limit int) ([]*models.Delivery, error) {
	query := s.indexed(s.read(ctx), "deliveries", "deliveries_retrying").Omit("frame").
		Where("status = 'failed' AND next_attempt_at < ?", before).
		Where("NOT EXISTS (SELECT 1 FROM outbox WHERE outbox.delivery_id = deliveries.id)").
		Where("NOT EXISTS (SELECT 1 FROM slots WHERE slots.id = deliveries.id)")
	if after != nil {
		query = query.Where("(next_attempt_at, id) > (?, ?)", *after.NextAttemptAt, after.ID)
	}
	var deliveries []*models.Delivery
	return deliveries, query.Order("next_attempt_at, id").Limit(limit).Find(&deliveries).Error
}
