package queue

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

var (
	// ErrNoCapacity means that the endpoint's limits admit no further attempt now.
	ErrNoCapacity = errors.New("the endpoint has no capacity for another attempt")
	// ErrChanged means that the delivery changed since it was read, and must be read again.
	ErrChanged = errors.New("the delivery has changed")
	// ErrInFlight means that an attempt at the same delivery is still under way.
	ErrInFlight = errors.New("an attempt at the delivery is in flight")
)

// Acquire returns a fresh lease for an attempt that the dispatcher has not given one.
//
// If none is admitted it returns ErrNoCapacity. A scheduled attempt is then in the queue, and the dispatcher
// will come to it. A manual one has a reservation, and should ask again soon.
func (q *Queue) Acquire(ctx context.Context, delivery *models.Delivery, trigger models.Trigger) (*Lease, error) {
	who := askerScheduled
	if trigger == models.TriggerManual {
		who = askerManual
	}
	var lease *Lease
	// The commit is durable, since a workflow that is told to wait for the dispatcher has no timer to fall back on.
	err := q.writeFor(ctx, delivery.EndpointID, db.Durable, func(tx *gorm.DB) (err error) {
		lease, err = q.acquire(tx, delivery, who)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("acquiring a lease for delivery %s: %w", delivery.ID, err)
	}
	if lease == nil {
		q.Wake()
		return nil, ErrNoCapacity
	}
	return lease, nil
}

// acquire returns no lease if the attempt has to wait.
func (q *Queue) acquire(tx *gorm.DB, d *models.Delivery, who asker) (*Lease, error) {
	c, err := q.lockCapacity(tx, []uuid.UUID{d.EndpointID}, []uuid.UUID{d.OrgID})
	if err != nil {
		return nil, err
	}
	endpoint := c.endpoints[d.EndpointID]
	if endpoint == nil {
		return nil, store.ErrNotFound
	}
	current, err := store.FindDelivery(tx.Select("status", "step"), d.ID)
	if err != nil {
		return nil, err
	}
	if current.Status != d.Status || current.Step != d.Step {
		return nil, ErrChanged
	}
	if held := c.leases[d.ID]; held != nil && !held.Reservation {
		if held.InUse(c.now) {
			return nil, ErrInFlight
		}
		held.ExpiresAt = c.now.Add(LeaseDuration)
		return held, tx.Select("expires_at").Updates(held).Error
	}

	granted, err := c.grant(who, endpoint, []uuid.UUID{d.ID})
	if err != nil {
		return nil, err
	}
	switch {
	case len(granted) == 0 && who == askerManual:
		reservation := c.newLease(d.ID, endpoint)
		reservation.Reservation = true
		return nil, putLease(tx, reservation)
	case len(granted) == 0:
		waiting := q.newEntry(d)
		waiting.Resume = true
		return nil, db.Upsert(tx, []entry{waiting}, "delivery_id", "slot_id", "resume")
	}
	lease := granted[0]
	if err := putLease(tx, lease); err != nil {
		return nil, err
	}
	if who == askerManual {
		return lease, nil
	}
	return lease, tx.Model(&entry{DeliveryID: d.ID}).Update("slot_id", lease.ID).Error
}

// putLease stores a delivery's lease, in place of its reservation if it has one.
func putLease(tx *gorm.DB, lease *Lease) error {
	return tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(lease).Error
}
