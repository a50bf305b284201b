package queue

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// priority orders an endpoint's waiting deliveries, lowest first. The numbers are stored, and indexes name them.
type priority int

const (
	priorityLive priority = iota
	priorityReplay
	// priorityDeferred holds deliveries back until their deliver_at.
	priorityDeferred
)

// entry is a delivery in the queue. It stays there, waiting or leased, until its due attempt is on record.
type entry struct {
	DeliveryID uuid.UUID `gorm:"primaryKey"`
	EndpointID uuid.UUID
	Priority   priority `gorm:"column:lane"`
	DueAt      time.Time
	LeaseID    *uuid.UUID `gorm:"column:slot_id"`
	// Resume is set once the delivery may have a workflow of its own.
	Resume bool
}

// TableName tells GORM the table.
func (entry) TableName() string { return "outbox" }

func (q *Queue) newEntry(d *models.Delivery) entry {
	e := entry{DeliveryID: d.ID, EndpointID: d.EndpointID, DueAt: *d.NextAttemptAt}
	switch {
	case d.Step == 0 && e.DueAt.After(d.CreatedAt) && e.DueAt.After(q.db.Now()):
		e.Priority = priorityDeferred
	case d.ReplayID != nil:
		e.Priority = priorityReplay
	}
	return e
}

// Enqueue stores new deliveries, and queues those that wait for no other. Call Wake once tx has committed.
func (q *Queue) Enqueue(tx *gorm.DB, deliveries []*models.Delivery) error {
	if err := q.assignPlaces(tx, deliveries); err != nil {
		return fmt.Errorf("ordering deliveries: %w", err)
	}
	return q.insert(tx, deliveries)
}

// insert is Enqueue for deliveries that have their places.
func (q *Queue) insert(tx *gorm.DB, deliveries []*models.Delivery) error {
	queued := false
	for page := range slices.Chunk(deliveries, db.MaxGroupWeight) {
		var entries []entry
		for _, d := range page {
			if d.WaitingFor == nil {
				entries = append(entries, q.newEntry(d))
			}
		}
		queued = queued || len(entries) > 0
		if err := q.store.AddDeliveries(tx, page); err != nil {
			return err
		}
		if err := db.Insert(tx, entries); err != nil {
			return err
		}
		if len(page) < db.MaxGroupWeight {
			break
		}
		// A pipeline would otherwise keep the statements of a large request in memory until its commit.
		if err := db.Fetch(tx); err != nil {
			return fmt.Errorf("storing deliveries: %w", err)
		}
	}
	if !queued {
		return nil
	}
	return q.notify(tx)
}

// PromoteDue makes the deliveries whose deliver_at has come ready to be claimed.
func (q *Queue) PromoteDue(ctx context.Context) error {
	for {
		var ids []uuid.UUID
		due := q.db.Read(ctx).Model(&entry{}).Where("lane = ? AND due_at <= ?", priorityDeferred, q.db.Now())
		if err := due.Order("due_at").Limit(db.PageSize).Pluck("delivery_id", &ids).Error; err != nil {
			return fmt.Errorf("reading deferred deliveries: %w", err)
		}
		if len(ids) == 0 {
			return nil
		}
		err := q.db.WriteAsync(ctx, func(tx *gorm.DB) error {
			return tx.Model(&entry{}).Where("delivery_id IN ?", db.In(ids)).Update("lane", priorityLive).Error
		})
		if err != nil {
			return fmt.Errorf("promoting deferred deliveries: %w", err)
		}
		background.Advance(ctx)
		q.Wake()
	}
}
