package profile

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/google/uuid"
)

// MaxAttemptTimeout is the most that a policy may give one attempt.
const MaxAttemptTimeout = 5 * time.Minute

// MaxOverlap is how long an old secret may go on signing.
const MaxOverlap = 30 * 24 * time.Hour

// maxPostponement is how far a receiver can push an attempt beyond the schedule.
const maxPostponement = time.Hour

// maxJitter is the most that jitter adds to a wait. It spreads any crowd, and keeps long waits near the schedule.
const maxJitter = 15 * time.Minute

// Policy is how a server treats all of its endpoints, whatever their format.
type Policy struct {
	// RetrySchedule holds the waits between attempts, so there is one attempt more than waits.
	RetrySchedule []time.Duration
	// RetryJitter is the largest share of a wait, from 0 to 1, that is added to it.
	RetryJitter    float64
	AttemptTimeout time.Duration
	// MaxEndpoints is per organization; 0 is no limit.
	MaxEndpoints int
	// CountEnabledOnly leaves disabled endpoints out of MaxEndpoints.
	CountEnabledOnly bool
	// ReadableSecrets lets an organization read a secret again after it was first shown.
	ReadableSecrets bool
	// RotationOverlap is the overlap that the portal proposes for a rotation.
	RotationOverlap time.Duration
	// NewSecretOnURLChange gives an endpoint a new secret when its URL changes. The old ones stop signing at once.
	NewSecretOnURLChange bool
	// OfferedFormats, unless empty, are the only formats that organizations' users may choose beside the profile's own.
	OfferedFormats []string
	TestEventType  string
	ObeyRetryAfter bool
	// DisableOnGone disables an endpoint that responds with 410.
	DisableOnGone bool
	// DisableAfter disables an endpoint that has only failed for this long; 0 is never.
	DisableAfter time.Duration
}

// Wait returns the pause, without jitter, after a scheduled attempt has failed. step is that attempt's index, from 0.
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

// Jitter returns what to add to a delivery's wait after step, so that deliveries which
// failed together are not retried together. The same arguments give the same result.
func (p Policy) Jitter(wait time.Duration, delivery uuid.UUID, step int) time.Duration {
	span := p.jitterSpan(wait).Milliseconds()
	if span <= 0 {
		return 0
	}
	sum := sha256.Sum256(strconv.AppendInt(delivery[:], int64(step), 10))
	return time.Duration(int64(binary.BigEndian.Uint32(sum[:]))%span) * time.Millisecond
}

func (p Policy) jitterSpan(wait time.Duration) time.Duration {
	return time.Duration(min(float64(wait)*p.RetryJitter, float64(maxJitter)))
}

// LongestWait is the longest time between two attempts, whatever the jitter and whatever a receiver asks for.
func (p Policy) LongestWait() time.Duration {
	var longest time.Duration
	for step := range p.RetrySchedule {
		wait, _ := p.Wait(step, math.MaxInt64)
		longest = max(longest, wait+p.jitterSpan(wait))
	}
	return longest
}

// ParseJitter reads a value for RetryJitter.
func ParseJitter(text string) (float64, error) {
	share, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(share) || share < 0 || share > 1 {
		return 0, errors.New("write a share of the wait from 0 to 1, such as 0.2")
	}
	return share, nil
}

// CheckOverlap returns an error if overlap cannot be a RotationOverlap.
func CheckOverlap(overlap time.Duration) error {
	if overlap < 0 || overlap > MaxOverlap || overlap%time.Second != 0 {
		return errors.New("write whole seconds from 0 to 720h (30 days)")
	}
	return nil
}

// defaultPolicy fills in what a file leaves out.
func defaultPolicy() Policy {
	return Policy{
		RetrySchedule: []time.Duration{
			30 * time.Second, 2 * time.Minute, 15 * time.Minute,
			time.Hour, 4 * time.Hour, 12 * time.Hour, 24 * time.Hour,
		},
		AttemptTimeout:  30 * time.Second,
		MaxEndpoints:    50,
		RotationOverlap: 24 * time.Hour,
		TestEventType:   "webhook.test",
	}
}
