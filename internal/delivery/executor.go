// Package delivery owns the making of attempts. One Executor makes them all, whether first, batched, retried or manual:
// it loads the delivery, renders and signs it, sends it to its destination under a lease, records the result, and
// updates the endpoint's health. It knows nothing of Temporal; package activities adapts it.
package delivery

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/destination/webhook"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/floodlog"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
)

// ErrStopping means that the worker is shutting down, and starts no more attempts.
var ErrStopping = errors.New("this worker is stopping")

// failuresInFull is how many of an endpoint's failed attempts are logged one by one, before the log sums them up.
const failuresInFull = 10

// Destinations returns the webhook, and after it the brokers that the operator has turned on.
func Destinations(client *egress.Client, brokers ...destination.Destination) destination.Set {
	return append(destination.Set{webhook.New(client)}, brokers...)
}

// Observer is told of each attempt. delay is how late a first attempt was, and 0 for the others.
type Observer interface {
	Attempted(outcome string, took, delay time.Duration)
}

// Config is what an Executor works with.
type Config struct {
	Store        *store.Store
	Queue        *queue.Queue
	Destinations destination.Set
	Formats      profile.Formats
	Policy       profile.Policy
	Observer     Observer
	Log          *slog.Logger
}

// Executor makes attempts. It is safe for concurrent use.
type Executor struct {
	config   Config
	store    *store.Store
	queue    *queue.Queue
	loads    *db.Group[*load]
	records  *db.Group[*recording]
	failures *floodlog.Log

	// Attempts hold busy for reading, so that Drain can wait for them.
	busy     sync.RWMutex
	draining chan struct{}
}

// New returns an Executor.
func New(config Config) *Executor {
	e := &Executor{config: config, store: config.Store, queue: config.Queue, draining: make(chan struct{})}
	e.failures = floodlog.New(config.Log, failuresInFull)
	e.loads = db.NewGroup(e.loadAll)
	e.records = db.NewGroup(e.recordAll)
	return e
}

// Drain starts no more attempts, and returns when those in flight are on record. Call it once.
func (e *Executor) Drain() {
	close(e.draining)
	e.busy.Lock()
	defer e.busy.Unlock()
	e.failures.Flush()
}

// begin lets work start unless the worker is stopping. If it does, the caller must call end.
func (e *Executor) begin() (end func(), err error) {
	locked := e.busy.TryRLock()
	if !locked {
		return nil, ErrStopping
	}
	select {
	case <-e.draining:
		e.busy.RUnlock()
		return nil, ErrStopping
	default:
		return e.busy.RUnlock, nil
	}
}

// underLease is the upkeep of a lease, for one delivery or many. It waits for the lease's send time, renews it while
// work runs, and releases it if work asks for that. Otherwise a record has ended it, or it is left to expire.
func (e *Executor) underLease(ctx context.Context, lease *queue.Lease, work func() (release bool, err error)) error {
	stop := e.queue.Keep(ctx, lease)
	defer stop()
	if lease.NotBefore != nil {
		time.Sleep(lease.NotBefore.Sub(e.store.Now()))
	}
	release, err := work()
	if release {
		return errors.Join(err, patiently(func() error { return e.queue.Release(ctx, lease) }))
	}
	return err
}
