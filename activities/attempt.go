package activities

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Progress is where a delivery's record stands. A workflow can start from any.
type Progress struct {
	Status models.Status `json:"status"`
	// Step is the next step of the schedule, counted from 0.
	Step          int        `json:"step"`
	NextAttemptAt *time.Time `json:"next_attempt_at,omitempty"`
}

// ProgressOf reads it from the record. A delivery whose record has been erased is nil, and counts as cancelled.
func ProgressOf(d *models.Delivery) Progress {
	if d == nil {
		return Progress{Status: models.StatusCancelled}
	}
	return Progress{Status: d.Status, Step: d.Step, NextAttemptAt: d.NextAttemptAt}
}

// AttemptRequest asks for the attempt at a step of the schedule or, if Manual names a request, for an extra one.
type AttemptRequest struct {
	DeliveryID uuid.UUID `json:"delivery_id"`
	Step       int       `json:"step"`
	Manual     string    `json:"manual,omitempty"`
	// Failed, unless empty, says how the attempt has failed already. The activity then sends nothing, and fails with it.
	Failed string `json:"failed,omitempty"`
}

func (r AttemptRequest) forExecutor() delivery.Request {
	return delivery.Request{DeliveryID: r.DeliveryID, Step: r.Step, Manual: r.Manual}
}

// AttemptResult is what came of an AttemptRequest.
type AttemptResult struct {
	Progress
	// Made is nil when there was nothing to attempt.
	Made *Made `json:"attempt,omitempty"`
	// Unrecorded means that the database was unavailable: pass Made to Record.
	Unrecorded bool `json:"unrecorded,omitempty"`
	// Queued means that the endpoint had no capacity. The dispatcher signals when it has.
	Queued bool `json:"queued,omitempty"`
}

// Attempt loads, signs, sends and records. It sends nothing for an attempt that is on record, or no longer due.
// With ShowFailures, the result of an attempt that failed and is on record comes in an error, for FailedAttempt to read.
func (a *Activities) Attempt(ctx context.Context, request AttemptRequest) (AttemptResult, error) {
	if request.Failed != "" {
		return AttemptResult{}, attemptFailed(request.Failed, AttemptResult{})
	}
	stop := heartbeat(ctx)
	defer stop()
	record, attempt, err := a.executor.Run(ctx, request.forExecutor())
	if errors.Is(err, queue.ErrNoCapacity) && request.Manual == "" {
		return AttemptResult{Progress: ProgressOf(record), Queued: true}, nil
	}
	if err != nil {
		return AttemptResult{}, a.forHistory(ctx, err)
	}
	result := AttemptResult{Progress: ProgressOf(record)}
	if attempt == nil {
		return result, nil
	}
	result.Made = new(madeOf(attempt))
	result.Unrecorded = !attempt.Recorded
	// An attempt that only the history knows of stays a result, which every release goes on to record.
	if !attempt.Succeeded() && attempt.Recorded && a.showFailures.Load() {
		return AttemptResult{}, attemptFailed(result.Made.String(), result)
	}
	return result, nil
}

// Cancel marks a delivery whose workflow an operator cancelled, unless it has finished.
// Postrider itself cancels a workflow only after its delivery, so the audit log gets no second entry for that.
func (a *Activities) Cancel(ctx context.Context, id uuid.UUID) (Progress, error) {
	stop := heartbeat(ctx)
	defer stop()
	record, err := a.config.Store.AnyDelivery(ctx, id)
	if err == nil && !record.Status.Finished() {
		entry := models.AuditEntry{Actor: models.ActorTemporal, Action: models.AuditDeliveryCancel, TargetID: id.String()}
		err = a.config.Store.Audited(ctx, entry, func(ctx context.Context) (err error) {
			store.NoteChanges(ctx, models.NewFieldChange("status", record.Status, models.StatusCancelled))
			record, err = a.config.Queue.Cancel(ctx, record, "an operator cancelled its workflow")
			return err
		})
	}
	if errors.Is(err, store.ErrNotFound) {
		return ProgressOf(nil), nil
	}
	if err != nil {
		return Progress{}, a.forHistory(ctx, err)
	}
	return ProgressOf(record), nil
}
