package inflight

import (
	"context"
	"time"
)

// Idle runs wait, for at most limit, while an admitted request has only a place among the waiting ones. Then the
// request has a new deadline, and no place until Resume.
func (r *Request) Idle(limit time.Duration, wait func(context.Context) error) error {
	r.leavePlaces()
	if err := r.takePlaces(r.limits, idle); err != nil {
		return err
	}
	defer r.Renew()
	defer r.leavePlaces()
	ctx, cancel := context.WithTimeout(r.r.Context(), limit)
	defer cancel()
	return wait(ctx)
}

// Resume admits a request again after Idle.
func (r *Request) Resume() error { return r.takePlaces(r.limits, r.kind) }
