package rest

import (
	"context"
	"fmt"
	"time"
)

// Await runs wait for at most limit, during which the call holds up no other. If wait returns true the call may work
// again, with a new deadline. Otherwise it may only respond.
func (c *Call) Await(limit time.Duration, wait func(context.Context) (bool, error)) (bool, error) {
	var woken bool
	err := c.inFlight.Idle(limit, func(ctx context.Context) (err error) {
		woken, err = wait(ctx)
		return err
	})
	c.Ctx = c.inFlight.Context()
	if err != nil || !woken {
		return false, err
	}
	if err := c.inFlight.Resume(); err != nil {
		return false, fmt.Errorf("admitting the request after its wait: %w", err)
	}
	return true, nil
}
