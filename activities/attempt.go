package activities

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// roomPoll is how often a manual attempt asks for room.
const roomPoll = time.Second

// errStillInFlight is for an activity that Temporal runs again because its first run is slow, not dead.
var errStillInFlight = snooze("an earlier run of this attempt is still in flight", time.Second)

// Progress is where a delivery's record stands. A workflow can start from any.
type Progress struct {
	Status models.Status `json:"status"`
	// Step is the next step of the schedule, counted from 0.
	Step          int        `json:"step"`
	NextAttemptAt *time.Time `json:"next_attempt_at,omitempty"`
}

// ProgressOf reads it from the record.
func ProgressOf(d *models.Delivery) Progress {
	return Progress{d.Status, d.Step, d.NextAttemptAt}
}

// erased is the progress of a delivery whose record is gone.
var erased = Progress{Status: models.StatusCancelled}

// AttemptRequest asks for the attempt at a step of the schedule or, if Manual names a request, for an extra one.
type AttemptRequest struct {
	DeliveryID uuid.UUID `json:"delivery_id"`
	Step       int       `json:"step"`
	Manual     string    `json:"manual,omitempty"`
}

func (r AttemptRequest) key() (models.AttemptKey, models.Trigger) {
	if r.Manual != "" {
		return models.ManualKey(r.Manual), models.TriggerManual
	}
	return models.ScheduledKey(r.Step), models.TriggerScheduled
}

// AttemptResult is what came of an AttemptRequest.
type AttemptResult struct {
	Progress
	// Made is nil when there was nothing to attempt.
	Made *Made `json:"attempt,omitempty"`
	// Unrecorded means that the database was away: pass Made to Record.
	Unrecorded bool `json:"unrecorded,omitempty"`
	// Queued means that the endpoint had no room. The dispatcher signals when it has.
	Queued bool `json:"queued,omitempty"`
}

// Attempt loads, signs, POSTs and records. It POSTs nothing for an attempt that is on record, or no longer called for.
func (a *Activities) Attempt(ctx context.Context, request AttemptRequest) (AttemptResult, error) {
	leave, err := a.enter()
	if err != nil {
		return AttemptResult{}, err
	}
	defer leave()
	defer heartbeat(ctx)()
	for {
		// Once begun, an attempt is seen through to its record, whatever Temporal thinks of it.
		result, err := a.attempt(context.WithoutCancel(ctx), request)
		if errors.Is(err, store.ErrNotFound) {
			return AttemptResult{Progress: erased}, nil
		}
		if !errors.Is(err, store.ErrMoved) {
			return result, a.fault(ctx, err)
		}
	}
}

func (a *Activities) attempt(ctx context.Context, request AttemptRequest) (AttemptResult, error) {
	job, err := a.prepare(ctx, request)
	if err != nil {
		return AttemptResult{}, err
	}
	result, slot := AttemptResult{Progress: ProgressOf(job.Delivery)}, job.Slot
	if slot != nil && slot.InUse(a.store.Now()) {
		return result, errStillInFlight
	}
	if !job.due {
		if slot != nil {
			err = a.store.Release(ctx, slot)
		}
		return result, err
	}
	if slot == nil || slot.ExpiresAt.Sub(a.store.Now()) < store.SlotLease/2 {
		_, trigger := request.key()
		slot, err = a.store.Acquire(ctx, job.Delivery, trigger)
		switch {
		case errors.Is(err, store.ErrNoRoom) && trigger == models.TriggerManual:
			return result, snooze("waiting for room at the endpoint", roomPoll)
		case errors.Is(err, store.ErrNoRoom):
			result.Queued = true
			return result, nil
		case errors.Is(err, store.ErrInFlight):
			return result, errStillInFlight
		case err != nil:
			return result, err
		}
	}
	defer a.keep(ctx, slot.ID)()
	if slot.NotBefore != nil {
		time.Sleep(slot.NotBefore.Sub(a.store.Now()))
	}
	sent, err := a.send(ctx, job)
	if err != nil {
		return result, errors.Join(err, a.store.Release(ctx, slot))
	}
	return a.settle(ctx, sent, result.Progress), nil
}

// job is a loaded request.
type job struct {
	store.Work
	request AttemptRequest
	due     bool
	// shapeErr is why the delivery still has no body.
	shapeErr error
}

// prepare loads a request and decides whether it is due. It cancels a delivery that may not be sent any more.
func (a *Activities) prepare(ctx context.Context, request AttemptRequest) (*job, error) {
	work, err := a.store.Load(ctx, request.DeliveryID)
	if err != nil {
		return nil, err
	}
	j, d := &job{Work: work, request: request}, work.Delivery
	if reason := work.Endpoint.StopReason(); reason != "" {
		j.Delivery, err = a.store.Cancel(ctx, d, reason)
		return j, err
	}
	if key, trigger := request.key(); trigger == models.TriggerScheduled {
		j.due = !d.Status.Finished() && d.Step == request.Step && d.WaitingFor == nil
	} else if d.Status.Retryable() {
		made, err := a.store.Attempted(ctx, d.ID, key)
		if err != nil {
			return nil, err
		}
		j.due = !made
	}
	if !j.due || d.HasBody() {
		return j, nil
	}
	return j, a.reshape(ctx, j)
}

// reshape runs a filter or transform that failed before, in case its owner has mended it.
func (a *Activities) reshape(ctx context.Context, j *job) (err error) {
	var wanted bool
	switch wanted, j.shapeErr = fanout.Of(j.Event, a.config.Formats).Shape(j.Delivery, j.Endpoint); {
	case wanted:
		return a.store.SaveBody(ctx, j.Delivery)
	case j.shapeErr == nil:
		j.due = false
		j.Delivery, err = a.store.Cancel(ctx, j.Delivery, "the endpoint's filter does not want this event")
	}
	return err
}

// Cancel marks a delivery whose workflow an operator cancelled, unless it has finished.
func (a *Activities) Cancel(ctx context.Context, id uuid.UUID) (Progress, error) {
	d, err := a.store.AnyDelivery(ctx, id)
	if err == nil && !d.Status.Finished() {
		d, err = a.store.Cancel(ctx, d, "an operator cancelled its workflow")
	}
	if errors.Is(err, store.ErrNotFound) {
		return erased, nil
	}
	if err != nil {
		return Progress{}, a.fault(ctx, err)
	}
	return ProgressOf(d), nil
}
