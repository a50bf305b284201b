package store

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/models"
)

// SlotLease is how long a slot outlives its last renewal, and so how long a dead worker holds up an endpoint.
const SlotLease = 10 * time.Second

// Slot is room for attempts in flight at an endpoint.
type Slot struct {
	// ID is the delivery's, or a new one for a batch.
	ID         uuid.UUID
	EndpointID uuid.UUID
	OrgID      uuid.UUID
	// Width is how many attempts may be in flight: 1, except for a batch.
	Width int
	// Wanted marks no room but a manual retry's wish for it, which the dispatcher leaves free.
	Wanted  bool
	BatchID *uuid.UUID
	// Filling is true while a batch still starts attempts.
	Filling bool
	// Running is set by the first renewal, which comes before Temporal would run the same attempt again.
	Running bool
	// NotBefore is the time that the endpoint's rate limit gave to the attempt.
	NotBefore *time.Time
	ExpiresAt time.Time
}

// InUse reports whether an attempt that is still alive holds the slot.
func (slot *Slot) InUse(now time.Time) bool { return slot.Running && slot.ExpiresAt.After(now) }

func (s *Store) newSlot(id uuid.UUID, endpoint *models.Endpoint) *Slot {
	return &Slot{ID: id, EndpointID: endpoint.ID, OrgID: endpoint.OrgID, Width: 1, ExpiresAt: s.Now().Add(SlotLease)}
}

var (
	// ErrNoRoom means that an attempt must wait for room.
	ErrNoRoom = errors.New("the endpoint has no room for another attempt")
	// ErrMoved means that the delivery changed since it was read, and must be read again.
	ErrMoved = errors.New("the delivery has changed")
	// ErrInFlight means that an attempt at the same delivery is still under way.
	ErrInFlight = errors.New("an attempt at the delivery is in flight")
)

// Acquire takes room for an attempt at the delivery that the dispatcher has not made room for.
//
// If there is none it returns ErrNoRoom. A scheduled attempt is then in the outbox, and
// will be given its turn; a manual one should ask again soon, and goes first.
func (s *Store) Acquire(ctx context.Context, delivery *models.Delivery, trigger models.Trigger) (*Slot, error) {
	var slot *Slot
	// Durably: a workflow that is told to wait for its turn has no timer to fall back on.
	err := s.write(ctx, func(tx *gorm.DB) (err error) {
		slot, err = s.acquire(tx, delivery, trigger == models.TriggerManual)
		return err
	})
	if err == nil && slot == nil {
		s.Wake()
		err = ErrNoRoom
	}
	return slot, err
}

func (s *Store) acquire(tx *gorm.DB, d *models.Delivery, manual bool) (*Slot, error) {
	endpoint, err := lockEndpoint(tx, d.EndpointID)
	if err != nil {
		return nil, err
	}
	now, err := s.findDelivery(tx.Select("status", "step"), d.ID)
	if err != nil {
		return nil, err
	}
	if now.Status != d.Status || now.Step != d.Step {
		return nil, ErrMoved
	}
	var slots []*Slot
	if err := ask(tx, slotsOf(&slots, endpoint.OrgID)); err != nil {
		return nil, err
	}
	usage := s.usageOf(slots)
	if held := usage.slots[d.ID]; held != nil && !held.Wanted {
		if held.InUse(s.Now()) {
			return nil, ErrInFlight
		}
		held.ExpiresAt = s.Now().Add(SlotLease)
		return held, tx.Select("expires_at").Updates(held).Error
	}

	slot := s.newSlot(d.ID, endpoint)
	pace := s.paceOf(endpoint)
	granted := usage.room(endpoint, manual) > 0 && pace.allowance() > 0
	if granted {
		slot.NotBefore = pace.take()
		if err := pace.save(tx); err != nil {
			return nil, err
		}
	}
	if slot.Wanted = !granted; granted || manual {
		if err := tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(slot).Error; err != nil {
			return nil, err
		}
	}
	switch {
	case granted && !manual:
		return slot, tx.Model(&outboxRow{DeliveryID: d.ID}).Update("slot_id", slot.ID).Error
	case granted:
		return slot, nil
	case manual:
		return nil, nil
	default:
		row := s.outboxRowOf(d)
		row.Resume = true
		return nil, overwrite(tx, "delivery_id", "slot_id", "resume").Create(&row).Error
	}
}

// Renew keeps a slot for another SlotLease.
func (s *Store) Renew(ctx context.Context, id uuid.UUID) error {
	return s.writeLightly(ctx, func(tx *gorm.DB) error {
		return tx.Model(&Slot{ID: id}).Updates(Slot{Running: true, ExpiresAt: s.Now().Add(SlotLease)}).Error
	})
}

// Release gives up a slot. Deliveries that it held and that have no attempt on record wait for another.
func (s *Store) Release(ctx context.Context, slot *Slot) error {
	return s.release(ctx, slot, func(tx *gorm.DB) *gorm.DB { return tx })
}

// ReleaseExpired is Release for a slot from ExpiredSlots, unless it was renewed since.
func (s *Store) ReleaseExpired(ctx context.Context, slot *Slot) error {
	return s.release(ctx, slot, func(tx *gorm.DB) *gorm.DB { return tx.Where("expires_at <= ?", s.Now()) })
}

func (s *Store) release(ctx context.Context, slot *Slot, only func(*gorm.DB) *gorm.DB) error {
	defer s.Wake()
	return s.writeLightly(ctx, func(tx *gorm.DB) error {
		if _, err := lockEndpoints(tx, []uuid.UUID{slot.EndpointID}); err != nil {
			return err
		}
		if result := only(tx).Delete(&Slot{ID: slot.ID}); result.Error != nil || result.RowsAffected == 0 {
			return result.Error
		}
		return heldBy(tx, slot.ID).Select("slot_id", "resume").Updates(outboxRow{Resume: slot.BatchID == nil}).Error
	})
}

func heldBy(db *gorm.DB, slot uuid.UUID) *gorm.DB {
	return db.Model(&outboxRow{}).Where("slot_id = ?", slot)
}

// ExpiredSlots returns slots that nobody has renewed.
func (s *Store) ExpiredSlots(ctx context.Context) ([]*Slot, error) {
	var slots []*Slot
	return slots, s.read(ctx).Limit(maxBatch).Find(&slots, "expires_at <= ?", s.Now()).Error
}

// BatchSlots returns the slots of a batch, one per endpoint.
func (s *Store) BatchSlots(ctx context.Context, batch uuid.UUID) ([]*Slot, error) {
	var slots []*Slot
	return slots, s.read(ctx).Find(&slots, "batch_id = ?", batch).Error
}

// Held returns the deliveries of a batch's slot that are still to attempt, oldest first.
func (s *Store) Held(ctx context.Context, slot *Slot) ([]uuid.UUID, error) {
	var ids []uuid.UUID
	return ids, heldBy(s.read(ctx), slot.ID).Order("delivery_id").Pluck("delivery_id", &ids).Error
}

// Narrow shrinks a batch's slot to the attempts still in flight, and gives back the deliveries not started.
func (s *Store) Narrow(ctx context.Context, slot *Slot, width int, unstarted []uuid.UUID) error {
	defer s.Wake()
	return s.writeLightly(ctx, func(tx *gorm.DB) error {
		if _, err := lockEndpoints(tx, []uuid.UUID{slot.EndpointID}); err != nil {
			return err
		}
		if err := tx.Select("width", "filling").Updates(&Slot{ID: slot.ID, Width: width}).Error; err != nil {
			return err
		}
		return heldBy(tx, slot.ID).Where("delivery_id IN ?", set(unstarted)).Update("slot_id", nil).Error
	})
}
