// Package activities holds the side effects that workflows ask for: attempts, replays and clean-up.
//
// A receiver's failure is a result. Only our own faults are errors; Temporal retries those, and they
// spend none of a delivery's attempts. What goes in and out is kept in workflow histories, so it holds
// ids, statuses and times only, and its JSON names are a stored format.
package activities

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/store"
)

// The names under which the activities are registered.
const (
	AttemptName      = "Attempt"
	AttemptBatchName = "AttemptBatch"
	RecordName       = "Record"
	CancelName       = "Cancel"
	ReplayStepName   = "ReplayStep"
	StopReplayName   = "StopReplay"
	PurgeName        = "Purge"
)

// Observer is told of each attempt. delay is from publishing to a first attempt, and 0 for the others.
type Observer interface {
	Attempted(outcome string, took, delay time.Duration)
}

// Config is what the activities work with.
type Config struct {
	Store   *store.Store
	Egress  *egress.Client
	Formats profile.Formats
	Policy  profile.Policy
	// Retention is how long finished deliveries are kept; 0 is for ever.
	Retention time.Duration
	Log       *slog.Logger
	Observer  Observer
}

// Activities is one worker's set of activities.
type Activities struct {
	config Config
	store  *store.Store

	// Attempts hold busy for reading, so that Drain can wait for them.
	busy     sync.RWMutex
	draining chan struct{}
}

// New returns the activities.
func New(config Config) *Activities {
	return &Activities{config: config, store: config.Store, draining: make(chan struct{})}
}

// Registry is a Temporal worker, or a test environment.
type Registry interface {
	RegisterActivityWithOptions(fn any, options activity.RegisterOptions)
}

// Register makes the activities known under their names.
func (a *Activities) Register(r Registry) {
	r.RegisterActivityWithOptions(a.Attempt, activity.RegisterOptions{Name: AttemptName})
	r.RegisterActivityWithOptions(a.AttemptBatch, activity.RegisterOptions{Name: AttemptBatchName})
	r.RegisterActivityWithOptions(a.Record, activity.RegisterOptions{Name: RecordName})
	r.RegisterActivityWithOptions(a.Cancel, activity.RegisterOptions{Name: CancelName})
	r.RegisterActivityWithOptions(a.ReplayStep, activity.RegisterOptions{Name: ReplayStepName})
	r.RegisterActivityWithOptions(a.StopReplay, activity.RegisterOptions{Name: StopReplayName})
	r.RegisterActivityWithOptions(a.Purge, activity.RegisterOptions{Name: PurgeName})
}

// Drain starts no more attempts, and returns when those in flight are on record. Call it once.
func (a *Activities) Drain() {
	close(a.draining)
	a.busy.Lock()
	defer a.busy.Unlock()
}

// enter admits an attempt unless the worker is stopping. If it does, the caller owes a call to leave.
func (a *Activities) enter() (leave func(), err error) {
	if a.busy.TryRLock() {
		select {
		case <-a.draining:
			a.busy.RUnlock()
		default:
			return a.busy.RUnlock, nil
		}
	}
	return nil, snooze("this worker is stopping", time.Second)
}

// snooze has Temporal run the activity again after a wait. Such retries add nothing to the history.
func snooze(why string, wait time.Duration) error {
	return temporal.NewApplicationErrorWithOptions(why, "Snooze", temporal.ApplicationErrorOptions{
		NextRetryDelay: wait, Category: temporal.ApplicationErrorCategoryBenign,
	})
}

// fault logs an error of our own, and returns one that is safe to keep in a history.
func (a *Activities) fault(ctx context.Context, err error) error {
	if err == nil || temporal.IsApplicationError(err) {
		return err
	}
	a.config.Log.WarnContext(ctx, "an activity failed and will run again", "workflow_id", activity.GetInfo(ctx).WorkflowExecution.ID, "error", err)
	if store.Unavailable(err) {
		return temporal.NewApplicationError("the database is unavailable", "Database")
	}
	return temporal.NewApplicationError("the worker's log has the cause", "Internal")
}

// heartbeat tells Temporal that an activity lives, until stop is called.
func heartbeat(ctx context.Context) (stop func()) {
	return repeat(ctx, func(ctx context.Context) { activity.RecordHeartbeat(ctx) })
}

// keep renews a slot until stop is called.
func (a *Activities) keep(ctx context.Context, slot uuid.UUID) (stop func()) {
	return repeat(ctx, func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, store.SlotLease/2)
		defer cancel()
		_ = a.store.Renew(ctx, slot) // if the database is away, recording will say so
	})
}

func repeat(ctx context.Context, do func(context.Context)) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(store.SlotLease / 5):
				do(ctx)
			}
		}
	}()
	return stop
}
