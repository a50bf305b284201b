package store_test

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// history is an endpoint whose records a test writes directly, at times of its choice.
type history struct {
	*rig.Rig
	endpoint uuid.UUID
	event    *models.Event
	// deliveries are as they are stored now.
	deliveries []*models.Delivery
	attempts   []models.Attempt
}

func newHistory(t *testing.T, r *rig.Rig) *history {
	seq := models.FirstID(r.Store.Now().Add(-100 * day))
	h := &history{Rig: r, endpoint: uuid.MustParse(r.Register(rig.Nowhere).ID)}
	h.event = &models.Event{Seq: seq, ID: seq, OrgID: r.Service.DefaultOrg(), Data: []byte("{}")}
	require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Create(h.event).Error }))
	return h
}

func (h *history) create(t require.TestingT, at time.Time) *models.Delivery {
	id := models.FirstID(at)
	copy(id[8:], strconv.Itoa(len(h.deliveries)))
	d := &models.Delivery{ID: id, EndpointID: h.endpoint, EventSeq: h.event.Seq, Status: models.StatusPending, CreatedAt: at}
	require.NoError(t, h.DB.Write(context.Background(), func(tx *gorm.DB) error { return tx.Create(d).Error }))
	h.deliveries = append(h.deliveries, d)
	return d
}

func (h *history) attempt(t require.TestingT, d *models.Delivery, at time.Time, ms int64, status models.Status) {
	d.AttemptCount++
	d.Status = status
	attempt := models.Attempt{
		DeliveryID: d.ID, EndpointID: h.endpoint, Number: d.AttemptCount, AttemptedAt: at, DurationMS: ms, Success: status == models.StatusSuccess,
	}
	h.attempts = append(h.attempts, attempt)
	require.NoError(t, h.DB.Write(context.Background(), func(tx *gorm.DB) error {
		return errors.Join(h.Store.AddAttempts(tx, []models.Attempt{attempt}), store.SaveProgress(tx, []*models.Delivery{d}))
	}))
}

// expected counts the stats in memory.
func (h *history) expected(since, until time.Time, step time.Duration) *models.Stats {
	within := func(at, from, to time.Time) bool {
		return !at.Before(from) && at.Before(to) && !at.Before(since) && at.Before(until)
	}
	stats := &models.Stats{Since: since, Until: until, Step: step, Deliveries: map[models.Status]int{}}
	for _, status := range models.Statuses() {
		stats.Deliveries[status] = 0
	}
	for _, d := range h.deliveries {
		if within(d.CreatedAt, since, until) {
			stats.Deliveries[d.Status]++
		}
	}
	var durations []int64
	for start := since.Truncate(step); start.Before(until); start = start.Add(step) {
		bucket := models.Bucket{Start: start}
		var totalMS int64
		for _, a := range h.attempts {
			if !within(a.AttemptedAt, start, start.Add(step)) {
				continue
			}
			durations = append(durations, a.DurationMS)
			totalMS += a.DurationMS
			if a.Success {
				bucket.Successes++
			} else {
				bucket.Failures++
			}
		}
		bucket.MeanMS = totalMS / int64(max(bucket.Successes+bucket.Failures, 1))
		stats.Series = append(stats.Series, bucket)
	}
	if n := len(durations); n > 0 {
		slices.Sort(durations)
		at := func(p int) int64 { return durations[(n*p+99)/100-1] }
		stats.Latency = models.Latency{P50: at(50), P95: at(95), P99: at(99)}
	}
	return stats
}

func (h *history) check(t require.TestingT, since, until time.Time, step time.Duration) {
	stats, err := h.Store.Stats(context.Background(), h.endpoint, since, until, step)
	require.NoError(t, err)
	require.Equal(t, h.expected(since, until, step), stats)
}

// rollUpAll runs the workers' job until it has nothing left to do.
func (h *history) rollUpAll(t *testing.T) {
	testkit.Await(t, "the roll-ups", func() bool {
		require.NoError(t, h.Store.RollUp(t.Context()))
		var left []int
		const count = "SELECT (SELECT COUNT(*) FROM rollups WHERE stale) + (SELECT COUNT(*) FROM rollup_rebuilds WHERE due_at <= ?)"
		require.NoError(t, h.DB.Read(t.Context()).Raw(count, h.Store.Now().Unix()).Find(&left).Error)
		return left[0] == 0
	})
}

func (h *history) exec(t *testing.T, statement string) {
	require.NoError(t, h.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec(statement).Error }))
}

func TestStatsAreExactHoweverFarBehindTheRollUpsAre(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		h := newHistory(t, r)
		base := time.Now().UTC().Truncate(day).Add(-2 * day)
		// Few different times, many of them on the edge of a minute or an hour.
		anyTime := rapid.Custom(func(t *rapid.T) time.Time {
			hours := rapid.SampledFrom([]int{0, 1, 2, 6, 25}).Draw(t, "hours")
			minutes := rapid.SampledFrom([]int{0, 1, 14, 15, 59}).Draw(t, "minutes")
			ms := rapid.SampledFrom([]int{0, 1, 30_000, 59_999}).Draw(t, "ms")
			return base.Add(time.Duration(hours)*time.Hour + time.Duration(minutes)*time.Minute + time.Duration(ms)*time.Millisecond)
		})
		rapid.Check(t, func(t *rapid.T) {
			h.create(t, anyTime.Draw(t, "created"))
			for range rapid.IntRange(0, 3).Draw(t, "attempts") {
				d := h.deliveries[rapid.IntRange(0, 1000).Draw(t, "delivery")%len(h.deliveries)]
				h.attempt(t, d, anyTime.Draw(t, "at"), rapid.Int64Range(0, 999).Draw(t, "duration"), rapid.SampledFrom(models.Statuses()[1:]).Draw(t, "status"))
			}
			if rapid.Bool().Draw(t, "roll up") {
				require.NoError(t, r.Store.RollUp(context.Background()))
			}
			since := anyTime.Draw(t, "since")
			until := anyTime.Draw(t, "until")
			for _, step := range []time.Duration{15 * time.Minute, time.Hour, day} {
				h.check(t, base, base.Add(26*time.Hour), step)
				if since.Before(until) {
					h.check(t, since, until, step)
				}
			}
		})
	})
}

func TestStatsReadRollUpsAndNotRecords(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		h := newHistory(t, r)
		now := r.Store.Now()
		for i := range 20 {
			at := now.Add(-time.Duration(i+1) * 7 * time.Minute)
			h.attempt(t, h.create(t, at), at, 12_300, models.StatusSuccess)
		}
		h.rollUpAll(t)
		h.exec(t, "DELETE FROM deliveries")
		h.check(t, now.Add(-day), now, time.Hour)
		h.check(t, now.Add(-3*time.Hour), now, 5*time.Minute)
	})
}

func TestRollUpsAreBuiltForRecordsOfThePreviousRelease(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		h := newHistory(t, r)
		now := r.Store.Now()
		for i := range 150 {
			at := now.Add(-time.Duration(i+2) * 5 * time.Minute)
			h.attempt(t, h.create(t, at), at.Add(2*time.Minute), int64(i), models.StatusSuccess)
		}
		h.exec(t, "DELETE FROM rollups")
		h.exec(t, "INSERT INTO rollup_rebuilds SELECT id, 0, 0 FROM endpoints")
		h.check(t, now.Add(-day), now, time.Hour)
		h.rollUpAll(t)
		h.check(t, now.Add(-day), now, time.Hour)

		// A server that has not been replaced yet marks nothing.
		h.exec(t, "UPDATE deliveries SET status = 'exhausted'")
		for _, d := range h.deliveries {
			d.Status = models.StatusExhausted
		}
		r.Skip(2 * time.Hour)
		h.rollUpAll(t)
		require.Zero(t, countRows(t, r)["rollup_rebuilds"])
		h.exec(t, "DELETE FROM deliveries")
		h.check(t, now.Add(-day), now, time.Hour)
	})
}

func TestRetentionRemovesRollUpsWithTheirRecords(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Retention: day}, func(t *testing.T, r *rig.Rig) {
		h := newHistory(t, r)
		at := r.Store.Now().Add(-3 * day)
		h.attempt(t, h.create(t, at), at.Add(5*time.Hour), 1, models.StatusSuccess)
		h.rollUpAll(t)
		require.EqualValues(t, 4, countRows(t, r)["rollups"], "two minutes and their hours")

		require.Equal(t, 1, purge(t, r))
		h.rollUpAll(t)
		require.Zero(t, countRows(t, r)["rollups"])
	})
}
