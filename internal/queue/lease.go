package queue

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
)

const (
	// LeaseDuration is how long a lease outlives its last renewal, and so how long a dead worker holds up an endpoint.
	LeaseDuration = 10 * time.Second
	// RenewInterval is how often a lease in use is renewed.
	RenewInterval = LeaseDuration / 5
)

// Lease is the right to have attempts in flight at an endpoint. It covers one delivery, or many for a batch workflow.
type Lease struct {
	// ID is the delivery's, or a new one for a batch workflow.
	ID         uuid.UUID
	EndpointID uuid.UUID
	OrgID      uuid.UUID
	// Weight is how many attempts may be in flight at once: 1, except for a batch workflow.
	Weight int `gorm:"column:width"`
	// Reservation marks a lease that grants nothing yet. It keeps the next free capacity for a manual retry that waits.
	Reservation bool `gorm:"column:wanted"`
	BatchID     *uuid.UUID
	// Filling is true while a batch workflow still starts attempts.
	Filling bool
	// Running is set by the first renewal, which comes before Temporal would run the same attempt again.
	Running bool
	// NotBefore is the send time that the endpoint's rate limit gave to the attempt.
	NotBefore *time.Time
	ExpiresAt time.Time
}

// TableName tells GORM the table.
func (Lease) TableName() string { return "slots" }

// InUse reports whether an attempt that is still alive holds the lease.
func (l *Lease) InUse(now time.Time) bool { return l.Running && l.ExpiresAt.After(now) }

// Fresh reports whether an attempt may start on the lease: it will be renewed well before it expires.
func (l *Lease) Fresh(now time.Time) bool { return l.ExpiresAt.Sub(now) >= LeaseDuration/2 }

// LeasesOf is the query for the leases that deliveries hold by themselves.
func LeasesOf(leases *[]*Lease, deliveries []uuid.UUID) db.Query {
	return func(tx *gorm.DB) *gorm.DB { return tx.Find(leases, "id IN ? AND NOT wanted", db.In(deliveries)) }
}

// Keep renews a lease until stop is called.
func (q *Queue) Keep(ctx context.Context, lease *Lease) (stop func()) {
	return background.Every(ctx, RenewInterval, func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, LeaseDuration/2)
		defer cancel()
		_ = q.Renew(ctx, lease) // if the database is unavailable, recording the attempt will say so
	})
}

// Renew extends a lease to LeaseDuration from now, and marks it as in use.
func (q *Queue) Renew(ctx context.Context, lease *Lease) error {
	err := q.db.WriteAsync(ctx, func(tx *gorm.DB) error {
		return tx.Model(&Lease{ID: lease.ID}).Updates(Lease{Running: true, ExpiresAt: q.db.Now().Add(LeaseDuration)}).Error
	})
	if err != nil {
		return fmt.Errorf("renewing lease %s: %w", lease.ID, err)
	}
	return nil
}

// Release gives up a lease. The deliveries that it covered, and that have no attempt on record, wait for another.
func (q *Queue) Release(ctx context.Context, lease *Lease) error {
	return q.release(ctx, lease, func(tx *gorm.DB) *gorm.DB { return tx })
}

// ReleaseExpired is Release for a lease from ExpiredLeases, unless it was renewed since. It leaves a lease
// whose endpoint is stuck under a lock for the next round, so that the other endpoints get theirs back.
func (q *Queue) ReleaseExpired(ctx context.Context, lease *Lease) error {
	if q.gates.Blocked(lease.EndpointID) {
		return nil
	}
	return q.release(ctx, lease, func(tx *gorm.DB) *gorm.DB { return tx.Where("expires_at <= ?", q.db.Now()) })
}

func (q *Queue) release(ctx context.Context, lease *Lease, onlyIf func(*gorm.DB) *gorm.DB) error {
	return q.changeLease(ctx, lease, func(tx *gorm.DB) error {
		deleted := onlyIf(tx).Delete(&Lease{ID: lease.ID})
		if deleted.Error != nil || deleted.RowsAffected == 0 {
			return deleted.Error
		}
		return requeue(coveredBy(tx, lease.ID), lease.BatchID == nil)
	})
}

// Shrink cuts a batch workflow's lease down to the attempts still in flight, and gives back the deliveries not started.
func (q *Queue) Shrink(ctx context.Context, lease *Lease, weight int, unstarted []uuid.UUID) error {
	return q.changeLease(ctx, lease, func(tx *gorm.DB) error {
		if err := tx.Select("width", "filling").Updates(&Lease{ID: lease.ID, Weight: weight}).Error; err != nil {
			return err
		}
		return requeue(coveredBy(tx, lease.ID).Where("delivery_id IN ?", db.In(unstarted)), false)
	})
}

// changeLease runs a change that frees capacity, under the endpoint's lock.
func (q *Queue) changeLease(ctx context.Context, lease *Lease, change func(tx *gorm.DB) error) error {
	defer q.Wake()
	err := q.writeFor(ctx, lease.EndpointID, db.Asynchronous, func(tx *gorm.DB) error {
		if _, err := store.LockEndpoints(tx, []uuid.UUID{lease.EndpointID}); err != nil {
			return err
		}
		return change(tx)
	})
	if err != nil {
		return fmt.Errorf("giving back lease %s: %w", lease.ID, err)
	}
	return nil
}

func coveredBy(tx *gorm.DB, lease uuid.UUID) *gorm.DB {
	return tx.Model(&entry{}).Where("slot_id = ?", lease)
}

// requeue makes entries wait for a lease again. resume says whether their deliveries may have workflows of their own.
func requeue(entries *gorm.DB, resume bool) error {
	return entries.Select("slot_id", "resume").Updates(entry{Resume: resume}).Error
}

// ExpiredLeases returns a page of the leases that nobody has renewed.
func (q *Queue) ExpiredLeases(ctx context.Context) ([]*Lease, error) {
	var leases []*Lease
	if err := q.db.Read(ctx).Limit(db.PageSize).Find(&leases, "expires_at <= ?", q.db.Now()).Error; err != nil {
		return nil, fmt.Errorf("reading expired leases: %w", err)
	}
	return leases, nil
}

// BatchLeases returns the leases of a batch workflow, one per endpoint.
func (q *Queue) BatchLeases(ctx context.Context, batch uuid.UUID) ([]*Lease, error) {
	var leases []*Lease
	if err := q.db.Read(ctx).Find(&leases, "batch_id = ?", batch).Error; err != nil {
		return nil, fmt.Errorf("reading the leases of batch %s: %w", batch, err)
	}
	return leases, nil
}

// Covered returns the deliveries that a lease covers and that are still to be attempted, oldest first.
func (q *Queue) Covered(ctx context.Context, lease *Lease) ([]uuid.UUID, error) {
	var ids []uuid.UUID
	if err := coveredBy(q.db.Read(ctx), lease.ID).Order("delivery_id").Pluck("delivery_id", &ids).Error; err != nil {
		return nil, fmt.Errorf("reading the deliveries of lease %s: %w", lease.ID, err)
	}
	return ids, nil
}
