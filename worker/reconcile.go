package worker

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/enums/v1"
	"golang.org/x/sync/errgroup"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/replay"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// overdueAfter is how late a retry is before Temporal is asked about its workflow.
	overdueAfter = 5 * time.Second
	// A page is reconciled a few at a time, to leave Temporal to live traffic.
	reconcilePage        = 128
	reconcileConcurrency = 8

	running    = enums.WORKFLOW_EXECUTION_STATUS_RUNNING
	terminated = enums.WORKFLOW_EXECUTION_STATUS_TERMINATED
)

func forEach[T any](items []T, do func(T) error) error {
	var group errgroup.Group
	group.SetLimit(reconcileConcurrency)
	for _, item := range items {
		group.Go(func() error { return do(item) })
	}
	return group.Wait()
}

// inspect returns the status of an unfinished delivery's workflow, and cancels the delivery if an operator terminated it.
func (w *Worker) inspect(ctx context.Context, d *models.Delivery) (enums.WorkflowExecutionStatus, error) {
	status, err := w.client.status(ctx, models.DeliveryWorkflowID(d.ID))
	if err == nil && status == terminated {
		_, err = w.queue.Cancel(ctx, d, "an operator terminated its workflow")
	}
	return status, err
}

// reconcile starts a failed delivery's workflow, on its schedule, if Temporal has none running.
func (w *Worker) reconcile(ctx context.Context, d *models.Delivery) error {
	status, err := w.inspect(ctx, d)
	if err != nil || status == running || status == terminated {
		return err
	}
	return w.client.start(ctx, d)
}

func (w *Worker) reconcileOverdue(ctx context.Context) error {
	before := w.store.Now().Add(-overdueAfter)
	var after *models.Delivery
	for {
		page, err := w.queue.Overdue(ctx, before, after, reconcilePage)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := forEach(page, func(d *models.Delivery) error { return w.reconcile(ctx, d) }); err != nil {
			return err
		}
		after = page[len(page)-1]
	}
}

func (w *Worker) runSyncTasks(ctx context.Context) error {
	for {
		tasks, err := w.queue.SyncTasks(ctx, reconcilePage)
		if err != nil || len(tasks) == 0 {
			return err
		}
		if err := forEach(tasks, func(task queue.SyncTask) error { return w.runSyncTask(ctx, task) }); err != nil {
			return err
		}
		if err := w.queue.FinishSyncTasks(ctx, tasks); err != nil {
			return err
		}
	}
}

func (w *Worker) runSyncTask(ctx context.Context, task queue.SyncTask) error {
	d, err := w.store.AnyDelivery(ctx, task.DeliveryID)
	switch {
	case errors.Is(err, store.ErrNotFound), err == nil && d.Status == models.StatusCancelled:
		return w.client.cancel(ctx, models.DeliveryWorkflowID(task.DeliveryID))
	case err == nil && d.Status == models.StatusFailed:
		return w.reconcile(ctx, d)
	default:
		return err
	}
}

// releaseExpiredLeases takes back the capacity of workers that died.
func (w *Worker) releaseExpiredLeases(ctx context.Context) error {
	leases, err := w.queue.ExpiredLeases(ctx)
	if err != nil {
		return err
	}
	return forEach(leases, func(lease *queue.Lease) error {
		// A running batch workflow keeps its deliveries: Temporal hands it to another worker.
		if lease.BatchID != nil {
			status, err := w.client.status(ctx, models.BatchWorkflowID(*lease.BatchID))
			if err != nil || status == running {
				return err
			}
		}
		return w.queue.ReleaseExpired(ctx, lease)
	})
}

func (w *Worker) reconcileReplays(ctx context.Context) error {
	replays, err := w.store.AllRunningReplays(ctx)
	if err != nil {
		return err
	}
	return forEach(replays, func(record models.Replay) error {
		status, err := w.client.status(ctx, record.WorkflowID())
		switch {
		case err != nil || status == running:
			return err
		case status == terminated:
			return replay.Stop(ctx, w.store, w.queue, &record)
		default:
			return w.client.StartReplay(ctx, &record)
		}
	})
}
