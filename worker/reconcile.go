package worker

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/enums/v1"
	"golang.org/x/sync/errgroup"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

const (
	// overdueAfter is how late a retry is before Temporal is asked about its workflow.
	overdueAfter = 5 * time.Second
	// A page is reconciled a few at a time, to leave Temporal to live traffic.
	reconcilePage  = 128
	reconcileWidth = 8

	running    = enums.WORKFLOW_EXECUTION_STATUS_RUNNING
	terminated = enums.WORKFLOW_EXECUTION_STATUS_TERMINATED
)

func each[T any](items []T, do func(T) error) error {
	var group errgroup.Group
	group.SetLimit(reconcileWidth)
	for _, item := range items {
		group.Go(func() error { return do(item) })
	}
	return group.Wait()
}

// giveTurn lets a delivery that holds a slot make its attempt.
func (w *Worker) giveTurn(ctx context.Context, turn store.Turn) error {
	if !turn.Resume {
		return w.client.start(ctx, turn.Delivery)
	}
	status, err := w.inspect(ctx, turn.Delivery)
	if err != nil {
		return err
	}
	if status == terminated {
		return w.store.Release(ctx, turn.Slot)
	}
	return w.client.signal(ctx, turn.Delivery, workflows.SignalTurn, nil)
}

// inspect returns the status of an unfinished delivery's workflow, and cancels the delivery if an operator terminated it.
func (w *Worker) inspect(ctx context.Context, d *models.Delivery) (enums.WorkflowExecutionStatus, error) {
	status, err := w.client.status(ctx, models.DeliveryWorkflowID(d.ID))
	if err == nil && status == terminated {
		_, err = w.store.Cancel(ctx, d, "an operator terminated its workflow")
	}
	return status, err
}

// revive starts a failed delivery's workflow, on its schedule, if Temporal has none running.
func (w *Worker) revive(ctx context.Context, d *models.Delivery) error {
	status, err := w.inspect(ctx, d)
	if err != nil || status == running || status == terminated {
		return err
	}
	return w.client.start(ctx, d)
}

func (w *Worker) reviveOverdue(ctx context.Context) error {
	before := w.store.Now().Add(-overdueAfter)
	for after := (*models.Delivery)(nil); ; {
		page, err := w.store.Overdue(ctx, before, after, reconcilePage)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := each(page, func(d *models.Delivery) error { return w.revive(ctx, d) }); err != nil {
			return err
		}
		after = page[len(page)-1]
	}
}

func (w *Worker) runErrands(ctx context.Context) error {
	for {
		errands, err := w.store.Errands(ctx, reconcilePage)
		if err != nil || len(errands) == 0 {
			return err
		}
		if err := each(errands, func(e store.Errand) error { return w.runErrand(ctx, e) }); err != nil {
			return err
		}
		if err := w.store.FinishErrands(ctx, errands); err != nil {
			return err
		}
	}
}

func (w *Worker) runErrand(ctx context.Context, errand store.Errand) error {
	d, err := w.store.AnyDelivery(ctx, errand.DeliveryID)
	switch {
	case errors.Is(err, store.ErrNotFound), err == nil && d.Status == models.StatusCancelled:
		return w.client.cancel(ctx, models.DeliveryWorkflowID(errand.DeliveryID))
	case err == nil && d.Status == models.StatusFailed:
		return w.revive(ctx, d)
	default:
		return err
	}
}

// freeSlots takes back the room of workers that died.
func (w *Worker) freeSlots(ctx context.Context) error {
	slots, err := w.store.ExpiredSlots(ctx)
	if err != nil {
		return err
	}
	return each(slots, func(slot *store.Slot) error {
		// A running batch still answers for its deliveries: Temporal hands it to another worker.
		if slot.BatchID != nil {
			if status, err := w.client.status(ctx, models.BatchWorkflowID(*slot.BatchID)); err != nil || status == running {
				return err
			}
		}
		return w.store.ReleaseExpired(ctx, slot)
	})
}

func (w *Worker) reviveReplays(ctx context.Context) error {
	replays, err := w.store.RunningReplays(ctx)
	if err != nil {
		return err
	}
	return each(replays, func(replay *models.Replay) error {
		switch status, err := w.client.status(ctx, replay.WorkflowID()); {
		case err != nil || status == running:
			return err
		case status == terminated:
			return w.store.EndReplay(ctx, replay, models.ReplayCancelled)
		default:
			return w.client.StartReplay(ctx, replay)
		}
	})
}
