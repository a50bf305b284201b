package models

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

func TestWhatAnAttemptDoesToADelivery(t *testing.T) {
	later := noon.Add(time.Hour)
	for name, c := range map[string]struct {
		from    Status
		key     AttemptKey
		success bool
		next    *time.Time
		want    Status
		step    int
	}{
		"a failure with steps left":          {StatusFailed, ScheduledKey(1), false, &later, StatusFailed, 2},
		"the last failure":                   {StatusFailed, ScheduledKey(1), false, nil, StatusExhausted, 2},
		"a manual failure":                   {StatusFailed, ManualKey("a"), false, nil, StatusFailed, 1},
		"a step that failed twice":           {StatusFailed, ScheduledKey(0), false, nil, StatusFailed, 1},
		"a manual success after exhaustion":  {StatusExhausted, ManualKey("a"), true, nil, StatusSuccess, 1},
		"a success that crossed a cancel":    {StatusCancelled, ScheduledKey(1), true, &later, StatusSuccess, 2},
		"a failure that crossed a cancel":    {StatusCancelled, ScheduledKey(1), false, &later, StatusCancelled, 2},
		"a failure that comes after success": {StatusSuccess, ScheduledKey(1), false, &later, StatusSuccess, 1},
	} {
		t.Run(name, func(t *testing.T) {
			d := Delivery{Status: c.from, Step: 1, AttemptCount: 3}
			attempt := Attempt{Key: c.key, Success: c.success, AttemptedAt: noon}
			d.Apply(&attempt, c.next)
			require.Equal(t, c.want, d.Status)
			require.Equal(t, c.step, d.Step)
			require.Equal(t, 4, attempt.Number)
		})
	}
}

func TestABodyComesBackWhole(t *testing.T) {
	data := []byte(`{"a": 1}`)
	for _, body := range []string{`{"data":{"a": 1},"n":2}`, `{"a": 1}`, `{"text":"other"}`, `[{"a": 1},{"a": 1}]`} {
		var d Delivery
		require.False(t, d.HasBody())
		d.SetBody([]byte(body), data)
		require.True(t, d.HasBody())
		require.Equal(t, body, string(d.Body(data)))
	}
}

func TestRotationKeepsOldSecretsOnlyForTheOverlap(t *testing.T) {
	var c Credentials
	c.Rotate("a", noon, 0)
	c.Rotate("b", noon, time.Minute)
	c.Rotate("c", noon, time.Hour)
	require.Equal(t, []string{"c", "b", "a"}, c.LiveSecrets(noon))
	require.Equal(t, []string{"c", "b"}, c.LiveSecrets(noon.Add(time.Minute)))

	for range 2 * MaxLiveSecrets {
		c.Rotate("d", noon, time.Hour)
	}
	require.Len(t, c.LiveSecrets(noon), MaxLiveSecrets)
	c.Rotate("e", noon, 0)
	require.Equal(t, []string{"e"}, c.LiveSecrets(noon))
}

func TestFirstIDSplitsIDsByTime(t *testing.T) {
	id := NewID()
	made := IDTime(id)
	at, after := FirstID(made), FirstID(made.Add(time.Microsecond))
	require.Negative(t, bytes.Compare(at[:], id[:]))
	require.Positive(t, bytes.Compare(after[:], id[:]))
	require.Zero(t, FirstID(time.Time{}))
}
