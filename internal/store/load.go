package store

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Work is all that an attempt needs. Callers share Event and Endpoint and must not change them.
type Work struct {
	Delivery *models.Delivery
	Event    *models.Event
	Endpoint *models.Endpoint
	// Slot is the delivery's own, or nil.
	Slot *Slot
}

type loading struct {
	id   uuid.UUID
	work Work
}

// Load reads a delivery for an attempt. Concurrent calls share their queries.
func (s *Store) Load(ctx context.Context, id uuid.UUID) (Work, error) {
	load := &loading{id: id}
	if err := s.loads.do(ctx, load); err != nil {
		return Work{}, err
	}
	if load.work.Event == nil || load.work.Endpoint == nil {
		return Work{}, ErrNotFound
	}
	return load.work, nil
}

func (s *Store) loadAll(ctx context.Context, loads []*loading) error {
	var (
		deliveries []*models.Delivery
		events     []*models.Event
		endpoints  []*models.Endpoint
		slots      []*Slot
	)
	ids := set(pluck(loads, func(l *loading) uuid.UUID { return l.id }))
	err := s.readAll(ctx,
		func(db *gorm.DB) *gorm.DB { return db.Find(&deliveries, "id IN ?", ids) },
		func(db *gorm.DB) *gorm.DB {
			return db.Find(&events, s.among("seq", "SELECT event_seq FROM deliveries WHERE id IN ?"), ids)
		},
		func(db *gorm.DB) *gorm.DB {
			return db.Find(&endpoints, s.among("id", "SELECT endpoint_id FROM deliveries WHERE id IN ?"), ids)
		},
		func(db *gorm.DB) *gorm.DB { return db.Find(&slots, "id IN ? AND NOT wanted", ids) })
	if err != nil {
		return err
	}
	for _, endpoint := range endpoints {
		if err := s.unseal(endpoint); err != nil {
			return err
		}
	}
	deliveryBy, eventBy, endpointBy := indexBy(deliveries, deliveryKey), indexBy(events, eventKey), indexBy(endpoints, endpointKey)
	slotBy := indexBy(slots, func(slot *Slot) uuid.UUID { return slot.ID })
	for _, load := range loads {
		if d := deliveryBy[load.id]; d != nil {
			load.work = Work{new(*d), eventBy[d.EventSeq], endpointBy[d.EndpointID], slotBy[d.ID]}
		}
	}
	return nil
}

// among is column IN (subquery). Postgres would take that for a join, and keep a plan made while the tables were small.
func (s *Store) among(column, subquery string) string {
	if s.onPostgres() {
		return column + " = ANY (ARRAY(" + subquery + "))"
	}
	return column + " IN (" + subquery + ")"
}

// Attempted reports whether the delivery has an attempt with this key on record.
func (s *Store) Attempted(ctx context.Context, delivery uuid.UUID, key models.AttemptKey) (bool, error) {
	var n int64
	err := s.read(ctx).Model(&models.Attempt{}).Where("delivery_id = ? AND attempt_key = ?", delivery, key).Count(&n).Error
	return n > 0, err
}
