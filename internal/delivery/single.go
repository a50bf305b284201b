package delivery

import (
	"context"
	"errors"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/models"
)

// Run makes one attempt, and returns the delivery as it then stands. It sends nothing, and returns no Attempt, if the
// attempt is on record already or is no longer due. Once begun, an attempt is seen through even if ctx ends.
//
// With [queue.ErrNoCapacity] it returns the delivery too. [queue.ErrInFlight] means that another run is still at the same
// attempt. A delivery that has been erased is nil, with no error.
func (e *Executor) Run(ctx context.Context, request Request) (*models.Delivery, *Attempt, error) {
	end, err := e.begin()
	if err != nil {
		return nil, nil, err
	}
	defer end()
	for {
		delivery, attempt, err := e.runOnce(context.WithoutCancel(ctx), request)
		if erased(err) {
			return nil, nil, nil
		}
		if !errors.Is(err, queue.ErrChanged) {
			return delivery, attempt, err
		}
	}
}

func (e *Executor) runOnce(ctx context.Context, request Request) (*models.Delivery, *Attempt, error) {
	j, err := e.prepare(ctx, request)
	if err != nil {
		return nil, nil, err
	}
	lease := j.lease
	switch {
	case lease != nil && lease.InUse(e.store.Now()):
		return nil, nil, queue.ErrInFlight
	case lease != nil && !j.due:
		return j.delivery, nil, e.queue.Release(ctx, lease)
	case !j.due:
		return j.delivery, nil, nil
	case lease == nil || !lease.Fresh(e.store.Now()):
		lease, err = e.queue.Acquire(ctx, j.delivery, request.trigger())
		if err != nil {
			return j.delivery, nil, err
		}
	}

	var attempt *Attempt
	delivery := j.delivery
	err = e.underLease(ctx, lease, func() (release bool, err error) {
		attempt, err = e.send(ctx, j)
		if err != nil {
			return true, err
		}
		recorded := e.recordPatiently(ctx, attempt)
		if attempt.Recorded {
			delivery = recorded
		}
		return false, nil
	})
	return delivery, attempt, err
}
