// Package activities owns the adapters between Temporal and the work that workflows ask for: heartbeats, snoozes, the
// mapping of errors, and the types that histories keep. Packages delivery, replay, notice and store do the work.
//
// A receiver's failure is a result, which may travel in an error that is never retried. Our own faults are errors that
// Temporal retries, and they spend none of a delivery's attempts. What goes in and out is kept in workflow histories,
// so it holds ids, statuses and times only, and its JSON names are a stored format.
package activities

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/activity"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/floodlog"
	"github.com/postrider-dev/postrider/internal/notice"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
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

// workTime is how long an activity of a replay or of retention works before it reports.
const workTime = 2 * time.Second

// failuresInFull is how many failed activities are logged one by one, before the log sums them up.
const failuresInFull = 5

// Observer is told of each attempt. delay is from publishing to a first attempt, and 0 for the others.
type Observer interface {
	Attempted(outcome string, took, delay time.Duration)
}

// Brokers has the kinds of destination besides webhooks.
type Brokers interface {
	Destinations() []destination.Destination
}

// Config is what the activities work with.
type Config struct {
	Store   *store.Store
	Queue   *queue.Queue
	Egress  *egress.Client
	Formats profile.Formats
	Policy  profile.Policy
	// Retention is how long finished deliveries are kept; 0 is for ever.
	Retention time.Duration
	// AuditRetention is how long the audit log's entries are kept; 0 is for ever.
	AuditRetention time.Duration
	Log            *slog.Logger
	Observer       Observer
	// Brokers may be nil. It is no slice, so that a Config stays comparable.
	Brokers Brokers
}

// Activities is one worker's set of activities.
type Activities struct {
	config   Config
	executor *delivery.Executor
	// failures sums up the errors of an outage, which fails every activity.
	failures     *floodlog.Log
	showFailures atomic.Bool
}

// New returns the activities.
func New(config Config) *Activities {
	var brokers []destination.Destination
	if config.Brokers != nil {
		brokers = config.Brokers.Destinations()
	}
	executor := delivery.New(delivery.Config{
		Store: config.Store, Queue: config.Queue, Destinations: delivery.Destinations(config.Egress, brokers...),
		Formats: config.Formats, Policy: config.Policy, Observer: config.Observer, Log: config.Log,
	})
	return &Activities{config: config, executor: executor, failures: floodlog.New(config.Log, failuresInFull)}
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
func (a *Activities) Drain() { a.executor.Drain() }

// SendNotices publishes the notices that are due, as events of the organization admin.
func (a *Activities) SendNotices(ctx context.Context, admin uuid.UUID) error {
	return notice.New(a.config.Store, a.config.Queue, a.config.Formats).Send(ctx, admin)
}

// heartbeat tells Temporal that an activity is alive, until stop is called.
func heartbeat(ctx context.Context) (stop func()) {
	if !activity.IsActivity(ctx) {
		return func() {}
	}
	return background.Every(ctx, queue.RenewInterval, func(ctx context.Context) { activity.RecordHeartbeat(ctx) })
}
