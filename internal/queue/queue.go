// Package queue owns the delivery queue: which delivery may be attempted now.
//
// A due delivery waits in the queue until it gets a lease on some of its endpoint's capacity. The dispatcher claims
// leases for waiting deliveries (Claim), and a retry asks for its own (Acquire). Both go through admit, which applies
// the limits on concurrency and rate. The lease is renewed during the attempt (Keep), and ends when the attempt is
// recorded (Completion) or when it expires.
//
// Whatever grants or ends a lease, or changes a delivery's status or order, first locks the endpoint's row.
// That makes limits, order and attempt numbers hold across workers.
//
// The tables keep their released names: outbox is the queue, slots the leases, and errands the sync tasks.
package queue

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
)

// DefaultOrgConcurrency is how many attempts one organization has in flight, beyond one per endpoint.
const DefaultOrgConcurrency = 256

// Queue is the delivery queue of one database. It is safe for concurrent use.
type Queue struct {
	db             *db.DB
	store          *store.Store
	orgConcurrency int
	wake           chan struct{}
	// dispatching is set while this process has a dispatcher.
	dispatching atomic.Bool
	// gates are by endpoint.
	gates *db.Gates
	// skipLockedUntil is set, in Unix nanoseconds, when a claim has found a lock stuck.
	skipLockedUntil atomic.Int64
	// lastHealthy is the last claim for an endpoint whose last attempt did not fail.
	lastHealthy atomic.Pointer[traffic]
	bursts      bursts
}

// New returns the queue. An orgConcurrency of 0 means DefaultOrgConcurrency.
func New(records *store.Store, orgConcurrency int) *Queue {
	return &Queue{
		db: records.DB(), store: records, orgConcurrency: cmp.Or(orgConcurrency, DefaultOrgConcurrency),
		wake: make(chan struct{}, 1), gates: db.NewGates(), bursts: bursts{doneAt: map[uuid.UUID]time.Time{}},
	}
}

// Gates are those that every transaction which locks an endpoint waits behind, by the endpoint's id.
func (q *Queue) Gates() *db.Gates { return q.gates }

// writeFor runs a transaction that locks one endpoint. However many wait for that lock, they take one connection.
func (q *Queue) writeFor(ctx context.Context, endpoint uuid.UUID, commit db.Commit, fn func(tx *gorm.DB) error) error {
	write := q.db.Write
	if commit == db.Asynchronous {
		write = q.db.WriteAsync
	}
	return q.gates.Do(ctx, endpoint, func(ctx context.Context) error {
		return write(ctx, func(tx *gorm.DB) error {
			if err := q.db.LimitLockWait(tx); err != nil {
				return err
			}
			return fn(tx)
		})
	})
}
