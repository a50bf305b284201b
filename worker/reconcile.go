package worker

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// overdueAfter is how late a retry is before Temporal is asked about its workflow.
	overdueAfter = 5 * time.Second
	// oversleptAfter is how late it is before the history of an idle workflow is read.
	oversleptAfter = time.Minute
	reconcilePage  = 128
)

// inspect returns the run of a delivery's workflow, and cancels the delivery if an operator terminated it.
func (w *Worker) inspect(ctx context.Context, d *models.Delivery) (*run, error) {
	r, err := w.client.inspect(ctx, models.DeliveryWorkflowID(d.ID))
	if err != nil || r.terminatedAt == nil || d.Status.Finished() {
		return r, err
	}
	entry := models.AuditEntry{Actor: models.ActorTemporal, Action: models.AuditDeliveryCancel, TargetID: d.ID.String()}
	err = w.store.Audited(ctx, entry, func(ctx context.Context) error {
		store.NoteChanges(ctx, models.NewFieldChange("status", d.Status, models.StatusCancelled))
		_, err := w.queue.Cancel(ctx, d, "an operator terminated its workflow")
		return err
	})
	return r, err
}

// reconcile replaces a delivery's workflow if it is stuck, and starts a failed delivery's if Temporal has none running.
// It returns the run that it found.
func (w *Worker) reconcile(ctx context.Context, d *models.Delivery) (*run, error) {
	r, err := w.inspect(ctx, d)
	switch {
	case err != nil:
		return nil, err
	case r.stuck != notStuck:
		return r, w.rescueDelivery(ctx, d.ID, r)
	case r.open || r.terminatedAt != nil || d.Status != models.StatusFailed:
		return r, nil
	case r.id == "":
		return r, w.client.start(ctx, d)
	default:
		return r, w.restart(ctx, d.ID)
	}
}

// restart follows a run that has closed. It reads the record again, since that run may just have finished the delivery.
func (w *Worker) restart(ctx context.Context, id uuid.UUID) error {
	d, err := w.store.AnyDelivery(ctx, id)
	if err != nil {
		return fmt.Errorf("reading delivery %s: %w", id, err)
	}
	if d.Status != models.StatusFailed {
		return nil
	}
	return w.client.start(ctx, d)
}

func (w *Worker) reconcileOverdue(ctx context.Context, items *itemRunner) error {
	before := w.store.Now().Add(-overdueAfter)
	var after *models.Delivery
	for {
		page, err := w.queue.Overdue(ctx, before, after, reconcilePage)
		if err != nil || len(page) == 0 {
			return err
		}
		forEach(ctx, items, page, func(d *models.Delivery) error { return background.InOrg(d.OrgID, w.reconcileLate(ctx, d)) })
		after = page[len(page)-1]
	}
}

// reconcileLate is reconcile for a delivery whose retry is overdue.
func (w *Worker) reconcileLate(ctx context.Context, d *models.Delivery) error {
	r, err := w.reconcile(ctx, d)
	if err != nil || !r.open || r.busy || r.stuck != notStuck {
		return err
	}
	return w.wakeIfOversleeping(ctx, d, r)
}

// wakeIfOversleeping replaces an idle run that does not know that its delivery is due, as after the database was restored.
func (w *Worker) wakeIfOversleeping(ctx context.Context, d *models.Delivery, idle *run) error {
	if w.store.Now().Sub(*d.NextAttemptAt) < oversleptAfter {
		return nil
	}
	past, err := w.client.readHistory(ctx, idle)
	if err != nil {
		return err
	}
	if past.timerAt != nil && past.timerAt.Before(d.NextAttemptAt.Add(oversleptAfter)) {
		return nil // Temporal is behind with its timers
	}
	// The attempt may have been made, or queued, since the page was read.
	overdue, err := w.queue.StillOverdue(ctx, d)
	if err != nil || !overdue {
		return err
	}
	idle.stuck = oversleeping
	return w.rescueDelivery(ctx, d.ID, idle)
}

// runSyncTasks goes through all the sync tasks once. One that fails, or whose workflow is still busy, stays for the next round.
func (w *Worker) runSyncTasks(ctx context.Context, items *itemRunner) error {
	after := uuid.Nil
	for {
		tasks, err := w.queue.SyncTasks(ctx, after, reconcilePage)
		if err != nil || len(tasks) == 0 {
			return err
		}
		var mu sync.Mutex
		var done []queue.SyncTask
		latest := map[uuid.UUID]queue.SyncTask{}
		for _, task := range tasks {
			if earlier, ok := latest[task.DeliveryID]; ok {
				done = append(done, earlier)
			}
			latest[task.DeliveryID] = task
		}
		forEach(ctx, items, slices.Collect(maps.Values(latest)), func(task queue.SyncTask) error {
			settled, err := w.runSyncTask(ctx, task)
			if err != nil || !settled {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			done = append(done, task)
			return nil
		})
		if len(done) > 0 {
			if err := w.queue.FinishSyncTasks(ctx, done); err != nil {
				return fmt.Errorf("removing sync tasks: %w", err)
			}
		}
		if len(tasks) < reconcilePage {
			return nil
		}
		after = tasks[len(tasks)-1].ID
	}
}

// runSyncTask reports whether the delivery's workflow has done all that was asked of it, such as a manual retry.
func (w *Worker) runSyncTask(ctx context.Context, task queue.SyncTask) (settled bool, err error) {
	d, err := w.store.AnyDelivery(ctx, task.DeliveryID)
	if errors.Is(err, store.ErrNotFound) {
		return w.closeErased(ctx, models.DeliveryWorkflowID(task.DeliveryID))
	}
	if err != nil {
		return false, fmt.Errorf("reading delivery %s: %w", task.DeliveryID, err)
	}
	settled, err = w.settle(ctx, d)
	return settled, background.InOrg(d.OrgID, err)
}

// settle is runSyncTask for a delivery that is on record.
func (w *Worker) settle(ctx context.Context, d *models.Delivery) (settled bool, err error) {
	r, err := w.reconcile(ctx, d)
	switch {
	case err != nil || r.stuck != notStuck:
		return false, err
	case r.open && d.Status == models.StatusCancelled:
		return false, w.client.cancel(ctx, r.workflowID)
	case r.busy:
		return false, nil
	case r.replaces != "" && r.terminatedAt == nil:
		passed, err := w.finishRescue(ctx, d, r)
		return !passed && err == nil, err
	default:
		return true, nil
	}
}

func (w *Worker) closeErased(ctx context.Context, workflowID string) (closed bool, err error) {
	r, err := w.client.inspect(ctx, workflowID)
	switch {
	case err != nil:
		return false, err
	case !r.open:
		return true, nil
	case r.stuck != notStuck:
		return false, w.client.terminate(ctx, r)
	default:
		return false, w.client.cancel(ctx, workflowID)
	}
}

// releaseExpiredLeases takes back the capacity of workers that died.
func (w *Worker) releaseExpiredLeases(ctx context.Context, items *itemRunner) error {
	leases, err := w.queue.ExpiredLeases(ctx)
	if err != nil {
		return err
	}
	var single []*queue.Lease
	byBatch := map[uuid.UUID][]*queue.Lease{}
	for _, lease := range leases {
		if lease.BatchID == nil {
			single = append(single, lease)
		} else {
			byBatch[*lease.BatchID] = append(byBatch[*lease.BatchID], lease)
		}
	}
	forEach(ctx, items, single, func(lease *queue.Lease) error {
		return background.InOrg(lease.OrgID, w.queue.ReleaseExpired(ctx, lease))
	})
	// A running batch workflow keeps its deliveries: Temporal hands it to another worker.
	forEach(ctx, items, slices.Collect(maps.Keys(byBatch)), func(id uuid.UUID) error {
		ended, err := w.batchEnded(ctx, id)
		if !ended {
			return err
		}
		for _, lease := range byBatch[id] {
			err = errors.Join(err, background.InOrg(lease.OrgID, w.queue.ReleaseExpired(ctx, lease)))
		}
		return err
	})
	return nil
}

func (w *Worker) reconcileReplays(ctx context.Context, items *itemRunner) error {
	replays, err := w.store.AllRunningReplays(ctx)
	if err != nil {
		return err
	}
	forEach(ctx, items, replays, func(record models.Replay) error {
		return background.InOrg(record.OrgID, w.reconcileReplay(ctx, &record))
	})
	return nil
}

func (w *Worker) reconcileReplay(ctx context.Context, record *models.Replay) error {
	r, err := w.client.inspect(ctx, record.WorkflowID())
	switch {
	case err != nil:
		return err
	case r.stuck != notStuck:
		return w.rescueReplay(ctx, record, r)
	case r.open:
		return nil
	case r.terminatedAt != nil:
		return w.config.Activities.StopReplay(ctx, record.ID)
	default:
		return w.client.StartReplay(ctx, record)
	}
}
