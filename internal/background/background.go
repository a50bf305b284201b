// Package background owns what the loops that run beside requests share: pausing, repeating, logging their failures, and
// noticing when one stops advancing.
package background

import (
	"context"
	"log/slog"
	"time"
)

// Sleep waits for a time, or until ctx ends.
func Sleep(ctx context.Context, wait time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(wait):
	}
}

// Every calls do after each interval, in a goroutine, until ctx ends or stop is called.
func Every(ctx context.Context, interval time.Duration, do func(context.Context)) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	go func() {
		for {
			Sleep(ctx, interval)
			if ctx.Err() != nil {
				return
			}
			do(ctx)
		}
	}()
	return stop
}

// logInterval is how often a lasting failure is logged.
const logInterval = time.Minute

// FailureLog logs the failures of one loop at most once a minute, so that an outage does not flood the log.
type FailureLog struct {
	Log *slog.Logger
	// What says what the loop does, as in "sending notices".
	What     string
	loggedAt time.Time
}

// Reset has the next failure logged, as the start of another outage.
func (f *FailureLog) Reset() { f.loggedAt = time.Time{} }

// Note counts err and logs it, unless the loop is stopping or has logged within the last minute.
func (f *FailureLog) Note(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	countFailure(ctx)
	if time.Since(f.loggedAt) < logInterval {
		return
	}
	f.loggedAt = time.Now()
	f.Log.WarnContext(ctx, f.What+" failed and will be tried again", OrgAttr(err), "error", err)
}
