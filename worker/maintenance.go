package worker

import (
	"context"
	"time"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/queue"
)

// maintenanceJob is something that every worker does again and again. Each is safe beside the same job in another worker.
type maintenanceJob struct {
	what  string
	every time.Duration
	run   func(context.Context) error
}

func (w *Worker) maintenanceJobs() []maintenanceJob {
	return []maintenanceJob{
		{"queueing deliveries that have come due", time.Second, w.queue.PromoteDue},
		{"releasing expired leases", time.Second, w.releaseExpiredLeases},
		{"starting and closing workflows", time.Second, w.runSyncTasks},
		{"reconciling overdue deliveries", overdueAfter, w.reconcileOverdue},
		{"reconciling running replays", overdueAfter, w.reconcileReplays},
		{"sending notices", 2 * time.Second, w.sendNotices},
		{"rolling up stats", 3 * time.Second, w.store.RollUp},
		{"erasing deleted organizations", 5 * time.Second, w.eraseOrganizations},
		{"removing expired portal sessions", time.Hour, w.store.PurgeSessions},
		{"setting up Temporal", 5 * time.Minute, w.keepSetUp},
	}
}

// retryAfterFailure is the longest that a job waits after it has failed.
const retryAfterFailure = 5 * time.Second

func (w *Worker) repeat(ctx context.Context, job maintenanceJob) {
	failures := background.FailureLog{Log: w.config.Log, What: job.what}
	for ctx.Err() == nil {
		wait := job.every
		if err := job.run(ctx); err != nil {
			failures.Note(ctx, err)
			wait = min(wait, retryAfterFailure)
		}
		background.Sleep(ctx, wait)
	}
}

func (w *Worker) sendNotices(ctx context.Context) error {
	return w.config.Activities.SendNotices(ctx, w.config.AdminOrg)
}

func (w *Worker) eraseOrganizations(ctx context.Context) error {
	ids, err := w.store.Erasing(ctx)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := w.store.Erase(ctx, id, queue.Dequeue); err != nil {
			return err
		}
	}
	return nil
}
