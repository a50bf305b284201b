package worker

import (
	"cmp"
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/queue"
)

// maintenanceJob is something that every worker does again and again. Each is safe beside the same job in another worker.
type maintenanceJob struct {
	// name is for metrics and /healthz, and what for the log.
	name, what string
	every      time.Duration
	// run returns an error if the job as a whole got nowhere. The failures of single items go to the itemRunner.
	run func(context.Context, *itemRunner) error
}

func (w *Worker) maintenanceJobs() []maintenanceJob {
	return []maintenanceJob{
		{"deferred", "queueing deliveries that have come due", time.Second, whole(w.queue.PromoteDue)},
		{"leases", "releasing expired leases", time.Second, w.releaseExpiredLeases},
		{"sync_tasks", "starting and closing workflows", time.Second, w.runSyncTasks},
		{"retries", "reconciling overdue deliveries", overdueAfter, w.reconcileOverdue},
		{"replays", "reconciling running replays", overdueAfter, w.reconcileReplays},
		{"notices", "sending notices", 2 * time.Second, whole(w.sendNotices)},
		{"rollups", "rolling up stats", 3 * time.Second, whole(w.store.RollUp)},
		{"erasure", "erasing deleted organizations", 5 * time.Second, w.eraseOrganizations},
		{"sessions", "removing expired portal sessions", time.Hour, whole(w.store.PurgeSessions)},
		{"idempotency_keys", "removing expired idempotency keys", time.Hour, whole(w.store.PurgeRequests)},
		{"setup", "setting up Temporal", time.Minute, w.keepSetUp},
	}
}

// whole adapts a job that has no items.
func whole(run func(context.Context) error) func(context.Context, *itemRunner) error {
	return func(ctx context.Context, _ *itemRunner) error { return run(ctx) }
}

const (
	// retryAfterFailure is the longest that a job waits after it has failed.
	retryAfterFailure = 5 * time.Second
	// itemConcurrency is small, to leave Temporal to live traffic.
	itemConcurrency = 8
)

func (w *Worker) repeat(ctx context.Context, job maintenanceJob) {
	ctx = w.config.Monitor.Watch(ctx, job.name, job.every+background.StallLimit)
	failures := background.FailureLog{Log: w.config.Log, What: job.what}
	for ctx.Err() == nil {
		var items itemRunner
		err := job.run(ctx, &items)
		if err == nil {
			background.Advance(ctx)
		}
		wait := job.every
		if err := cmp.Or(err, items.failure); err != nil {
			failures.Note(ctx, err)
			wait = min(wait, retryAfterFailure)
		}
		background.Sleep(ctx, wait)
	}
}

// itemRunner keeps the first failure among the items of one round. An item that fails holds up no other, and does not
// make its job stalled, since a restart would not cure it.
type itemRunner struct {
	mu      sync.Mutex
	failure error
}

func (r *itemRunner) note(ctx context.Context, err error) {
	background.Advance(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failure = cmp.Or(r.failure, err)
}

// forEach runs items a few at a time, and returns when all have ended.
func forEach[T any](ctx context.Context, runner *itemRunner, items []T, do func(T) error) {
	var group errgroup.Group
	group.SetLimit(itemConcurrency)
	for _, item := range items {
		group.Go(func() error {
			runner.note(ctx, do(item))
			return nil
		})
	}
	_ = group.Wait() // the runner has the errors
}

func (w *Worker) sendNotices(ctx context.Context) error {
	return w.config.Activities.SendNotices(ctx, w.config.AdminOrg)
}

func (w *Worker) eraseOrganizations(ctx context.Context, items *itemRunner) error {
	ids, err := w.store.Erasing(ctx)
	if err != nil {
		return err
	}
	for _, id := range ids {
		items.note(ctx, background.InOrg(id, w.store.Erase(ctx, id, queue.Dequeue)))
	}
	return nil
}
