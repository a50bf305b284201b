package store

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// lane orders an endpoint's waiting deliveries. The numbers are stored, and indexes name them.
type lane int

const (
	laneLive lane = iota
	laneReplay
	// laneLater holds deliveries until their deliver_at.
	laneLater
)

// outboxRow is a delivery whose due attempt waits for room, or has been given a slot.
type outboxRow struct {
	DeliveryID uuid.UUID `gorm:"primaryKey"`
	EndpointID uuid.UUID
	Lane       lane
	DueAt      time.Time
	SlotID     *uuid.UUID
	// Resume is set once the delivery may have a workflow of its own.
	Resume bool
}

// TableName tells GORM the table.
func (outboxRow) TableName() string { return "outbox" }

func (s *Store) outboxRowOf(d *models.Delivery) outboxRow {
	row := outboxRow{DeliveryID: d.ID, EndpointID: d.EndpointID, DueAt: *d.NextAttemptAt}
	switch {
	case d.Step == 0 && row.DueAt.After(d.CreatedAt) && row.DueAt.After(s.Now()):
		row.Lane = laneLater
	case d.ReplayID != nil:
		row.Lane = laneReplay
	}
	return row
}

// addDeliveries stores new deliveries and puts those that wait for no other in the outbox.
func (s *Store) addDeliveries(tx *gorm.DB, deliveries []*models.Delivery) error {
	if err := s.joinLines(tx, deliveries); err != nil {
		return err
	}
	if err := insert(tx, deliveries); err != nil {
		return err
	}
	var rows []outboxRow
	for _, d := range deliveries {
		if d.WaitingFor == nil {
			rows = append(rows, s.outboxRowOf(d))
		}
	}
	return s.enqueue(tx, rows)
}

func (s *Store) enqueue(tx *gorm.DB, rows []outboxRow) error {
	if len(rows) == 0 {
		return nil
	}
	if err := insert(tx, rows); err != nil {
		return err
	}
	return s.notify(tx)
}

// PromoteDue lets the deliveries whose deliver_at has come take their turn.
func (s *Store) PromoteDue(ctx context.Context) error {
	due := func(db *gorm.DB) *gorm.DB {
		return db.Model(&outboxRow{}).Where("lane = ? AND due_at <= ?", laneLater, s.Now())
	}
	for {
		var ids []uuid.UUID
		if err := due(s.read(ctx)).Order("due_at").Limit(maxBatch).Pluck("delivery_id", &ids).Error; err != nil || len(ids) == 0 {
			return err
		}
		err := s.writeLightly(ctx, func(tx *gorm.DB) error {
			return tx.Model(&outboxRow{}).Where("delivery_id IN ?", set(ids)).Update("lane", laneLive).Error
		})
		if err != nil {
			return err
		}
		s.Wake()
	}
}

// OldestWaiting returns how long the oldest live delivery in the outbox has been due.
func (s *Store) OldestWaiting(ctx context.Context) (time.Duration, error) {
	var rows []outboxRow
	if err := s.read(ctx).Order("due_at").Limit(1).Find(&rows, "lane = ?", laneLive).Error; err != nil || len(rows) == 0 {
		return 0, err
	}
	return max(s.Now().Sub(rows[0].DueAt), 0), nil
}
