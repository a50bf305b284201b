package delivery

import (
	"context"
	"errors"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// job is a request with all that its attempt needs. Jobs share event and endpoint, and must not change them.
type job struct {
	request  Request
	delivery *models.Delivery
	event    *models.Event
	endpoint *models.Endpoint
	// lease is the one that the delivery holds by itself, or nil.
	lease *queue.Lease
	// due is true if the attempt is to be made.
	due bool
	// renderErr is why the delivery still has no body.
	renderErr error
}

// stopReason says why nothing may be sent, or is empty. The delivery and its event are not read at one instant,
// so either may be the first to show an erasure.
func (j *job) stopReason() string {
	if j.delivery.Erased || j.event.ErasedAt != nil {
		return models.ErasedReason
	}
	return j.endpoint.StopReason()
}

// erased reports whether err means that the delivery's records are gone.
func erased(err error) bool { return errors.Is(err, store.ErrNotFound) }

// prepare loads a request and decides whether it is due. It cancels a delivery that may not be sent any more.
func (e *Executor) prepare(ctx context.Context, request Request) (*job, error) {
	j, err := e.load(ctx, request)
	if err != nil {
		return nil, err
	}
	if reason := j.stopReason(); reason != "" {
		j.delivery, err = e.queue.Cancel(ctx, j.delivery, reason)
		return j, err
	}
	j.due, err = e.isDue(ctx, request, j.delivery)
	if err != nil {
		return nil, err
	}
	if !j.due || j.delivery.HasBody() {
		return j, nil
	}
	if err := e.render(ctx, j); err != nil {
		return nil, err
	}
	return j, nil
}

func (e *Executor) isDue(ctx context.Context, request Request, d *models.Delivery) (bool, error) {
	if request.trigger() == models.TriggerScheduled {
		return !d.Status.Finished() && d.Step == request.Step && d.WaitingFor == nil, nil
	}
	if !d.Status.Retryable() {
		return false, nil
	}
	made, err := e.store.HasAttempt(ctx, d.ID, request.key())
	return !made, err
}

// render runs a filter or transform that failed before, in case its owner has fixed it, or that publishing had no budget for.
func (e *Executor) render(ctx context.Context, j *job) error {
	var wanted bool
	wanted, j.renderErr = fanout.New(j.event, e.config.Formats).Render(j.delivery, j.endpoint)
	switch {
	case wanted:
		err := e.store.SaveBody(ctx, j.delivery)
		if errors.Is(err, store.ErrExists) {
			return queue.ErrChanged // another run stored a body first, and every attempt must send the same
		}
		return err
	case j.renderErr == nil:
		var err error
		j.due = false
		j.delivery, err = e.queue.Cancel(ctx, j.delivery, "the event does not match the endpoint's filter")
		return err
	default:
		return nil
	}
}
