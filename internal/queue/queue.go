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
	"sync/atomic"

	"github.com/postrider-dev/postrider/internal/db"
)

// DefaultOrgConcurrency is how many attempts one organization has in flight, beyond one per endpoint.
const DefaultOrgConcurrency = 256

// Queue is the delivery queue of one database. It is safe for concurrent use.
type Queue struct {
	db             *db.DB
	orgConcurrency int
	wake           chan struct{}
	// dispatching is set while this process has a dispatcher.
	dispatching atomic.Bool
}

// New returns the queue. An orgConcurrency of 0 means DefaultOrgConcurrency.
func New(database *db.DB, orgConcurrency int) *Queue {
	return &Queue{db: database, orgConcurrency: cmp.Or(orgConcurrency, DefaultOrgConcurrency), wake: make(chan struct{}, 1)}
}
