// Package budget owns the sharing of a limited resource among requests: one that finds too little left waits briefly, and is then refused.
package budget

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/semaphore"
)

// ErrExhausted means that the budget had too little left for the whole wait.
var ErrExhausted = errors.New("the budget is exhausted")

// Budget is an amount that callers take parts of and give back. They are served in order. It is safe for concurrent use.
type Budget struct {
	size int64
	wait time.Duration
	free *semaphore.Weighted
}

// New returns a budget of size, whose callers wait for at most wait.
func New(size int64, wait time.Duration) *Budget {
	return &Budget{size: size, wait: wait, free: semaphore.NewWeighted(size)}
}

// Acquire takes n of the budget, or all of it if n is more. The caller must call release once.
// The error is ErrExhausted, or that of ctx.
func (b *Budget) Acquire(ctx context.Context, n int64) (release func(), err error) {
	n = min(n, b.size)
	release = func() { b.free.Release(n) }
	if b.free.TryAcquire(n) {
		return release, nil
	}
	waiting, cancel := context.WithTimeoutCause(ctx, b.wait, ErrExhausted)
	defer cancel()
	if err := b.free.Acquire(waiting, n); err != nil {
		return nil, context.Cause(waiting)
	}
	return release, nil
}
