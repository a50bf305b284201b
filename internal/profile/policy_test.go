package profile_test

import (
	"math"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
)

func TestBuiltInPoliciesMatchTheirContracts(t *testing.T) {
	t.Parallel()
	const s, m, h = time.Second, time.Minute, time.Hour
	type waits = []time.Duration
	want := map[string]profile.Policy{
		"rialto": {
			RetrySchedule:  waits{30 * s, 2 * m, 15 * m, h, 4 * h, 12 * h, 24 * h},
			AttemptTimeout: 30 * s, MaxEndpoints: 50, TestEventType: "test.ping",
		},
		"rialto-bridge": {
			RetrySchedule:  waits{30 * s, 2 * m, 8 * m},
			AttemptTimeout: 30 * s, MaxEndpoints: 3, CountEnabledOnly: true, TestEventType: "TEST_PING",
		},
		"custody": {
			RetrySchedule:  waits{10 * s, 30 * s, m, 5 * m, 15 * m},
			AttemptTimeout: 5 * s, MaxEndpoints: 1, NewSecretOnURLChange: true, TestEventType: "webhook.test",
		},
		"rillet": {
			RetrySchedule:  waits{2 * s, 4 * s, m, 2 * s, 4 * s, 10 * m, 2 * s, 4 * s, h, 2 * s, 4 * s, 6 * h, 2 * s, 4 * s},
			AttemptTimeout: 30 * s, MaxEndpoints: 5, ReadableSecrets: true, TestEventType: "webhook.test",
		},
		"fractal": {
			RetrySchedule:  waits{30 * s, m, 2 * m, 4 * m, 8 * m, 16 * m, 32 * m, 64 * m},
			AttemptTimeout: 30 * s, MaxEndpoints: 50, TestEventType: "webhook.test",
		},
		"svix": {
			RetrySchedule: waits{5 * s, 5 * m, 30 * m, 2 * h, 5 * h, 10 * h, 10 * h}, RetryJitter: 0.2,
			AttemptTimeout: 30 * s, ReadableSecrets: true, TestEventType: "webhook.test", DisableAfter: 120 * h,
		},
		"standard": {
			RetrySchedule:  waits{5 * s, 5 * m, 30 * m, 2 * h, 5 * h, 10 * h, 14 * h, 20 * h, 24 * h},
			AttemptTimeout: 30 * s, MaxEndpoints: 50, ReadableSecrets: true, TestEventType: "webhook.test",
			RetryJitter: 0.5, ObeyRetryAfter: true, DisableOnGone: true, DisableAfter: 120 * h,
		},
	}
	assert.Len(t, profile.Names(), len(want))
	for name, policy := range want {
		if name != "rillet" {
			policy.RotationOverlap = 24 * h
		}
		p := load(t, name)
		assert.Equal(t, policy, p.Policy, name)
		assert.Equal(t, name == "rialto-bridge", p.Serves(profile.RoutesUnprefixed), name)
		assert.Equal(t, name == "custody", p.Serves(profile.RoutesOutbound), name)
	}
}

func TestRetryAfterOnlyLengthensAWaitAndByAnHourAtMost(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		obey             bool
		retryAfter, want time.Duration
	}{
		{true, 0, time.Minute},
		{true, -time.Hour, time.Minute},
		{true, time.Second, time.Minute},
		{true, 2 * time.Minute, 2 * time.Minute},
		{true, math.MaxInt64, time.Hour + time.Minute},
		{false, 2 * time.Minute, time.Minute},
	} {
		policy := profile.Policy{RetrySchedule: []time.Duration{time.Second, time.Minute}, ObeyRetryAfter: c.obey}
		wait, ok := policy.Wait(1, c.retryAfter)
		assert.True(t, ok)
		assert.Equal(t, c.want, wait)
		_, ok = policy.Wait(2, c.retryAfter)
		assert.False(t, ok, "Retry-After adds no attempt")
	}
}

func TestJitterSpreadsWaitsAndNeverShortensOne(t *testing.T) {
	t.Parallel()
	policy := load(t, "standard").Policy
	fixed := load(t, "rialto").Policy
	for step := range policy.RetrySchedule {
		wait, _ := policy.Wait(step, 0)
		seconds := map[time.Duration]bool{}
		for i := range 200 {
			delivery := uuid.UUID{15: byte(i)}
			jitter := policy.Jitter(wait, delivery, step)
			assert.Equal(t, jitter, policy.Jitter(wait, delivery, step))
			assert.GreaterOrEqual(t, jitter, time.Duration(0))
			assert.LessOrEqual(t, jitter, min(wait/2, 15*time.Minute))
			assert.Zero(t, fixed.Jitter(wait, delivery, step))
			seconds[jitter.Truncate(time.Second)] = true
		}
		assert.GreaterOrEqual(t, len(seconds), 3)
	}
	assert.Equal(t, 25*time.Hour+15*time.Minute, policy.LongestWait())
}

func TestJitterIsAShare(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"-0.1", "20", "20%", "5s", "NaN"} {
		_, err := profile.ParseJitter(text)
		assert.ErrorContains(t, err, "from 0 to 1", text)
	}
}

func TestTheOfferedFormatsAreTheListedOnesOrElseTheLoadedOnes(t *testing.T) {
	t.Parallel()
	p := load(t, "standard")
	p.Others = []*profile.Profile{load(t, "stripe"), load(t, "rialto"), load(t, "standard")}
	assert.Equal(t, []string{"standard", "rialto", "stripe"}, p.OfferedFormats())

	listed, err := profile.Parse("acme.yaml", []byte(minimal+"policy:\n  offered_formats: [standard]\n"))
	require.NoError(t, err)
	listed.Others = p.Others
	assert.Equal(t, []string{"acme", "standard"}, listed.OfferedFormats())
}
