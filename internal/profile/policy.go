package profile

import "time"

// MaxAttemptTimeout is the most that a policy may give one attempt.
const MaxAttemptTimeout = 5 * time.Minute

// maxPostponement is how far a receiver can push an attempt beyond the schedule.
const maxPostponement = time.Hour

// Policy is how a server treats all of its endpoints, whatever their format.
type Policy struct {
	// RetrySchedule holds the waits between attempts, so there is one attempt more than waits.
	RetrySchedule  []time.Duration
	AttemptTimeout time.Duration
	// MaxEndpoints is per organization; 0 is no limit.
	MaxEndpoints int
	// CountEnabledOnly leaves disabled endpoints out of MaxEndpoints.
	CountEnabledOnly bool
	// ReadableSecrets lets an organization read a secret again after it was first shown.
	ReadableSecrets bool
	TestEventType   string
	ObeyRetryAfter  bool
	// DisableOnGone disables an endpoint that responds with 410.
	DisableOnGone bool
	// DisableAfter disables an endpoint that has only failed for this long; 0 is never.
	DisableAfter time.Duration
}

// Wait returns the pause after a scheduled attempt has failed. step is that attempt's index, from 0.
// ok is false when that attempt was the last.
//
// retryAfter is what the receiver asked for, or 0. Where the policy obeys it,
// it lengthens the wait by an hour at most and never shortens it.
func (p Policy) Wait(step int, retryAfter time.Duration) (wait time.Duration, ok bool) {
	if step < 0 || step >= len(p.RetrySchedule) {
		return 0, false
	}
	wait = p.RetrySchedule[step]
	if p.ObeyRetryAfter && retryAfter > wait {
		wait += min(retryAfter-wait, maxPostponement)
	}
	return wait, true
}

// defaultPolicy fills in what a file leaves out.
func defaultPolicy() Policy {
	return Policy{
		RetrySchedule: []time.Duration{
			30 * time.Second, 2 * time.Minute, 15 * time.Minute,
			time.Hour, 4 * time.Hour, 12 * time.Hour, 24 * time.Hour,
		},
		AttemptTimeout: 30 * time.Second,
		MaxEndpoints:   50,
		TestEventType:  "webhook.test",
	}
}
