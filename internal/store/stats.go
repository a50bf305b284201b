package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// maxStaleMinutes is the number of stale minutes from which it is cheaper to read all records than those minutes one by one.
const maxStaleMinutes = 120

// Stats describes an endpoint over [since, until), in buckets of step: a whole number of minutes that divides an hour,
// or of hours that divides a day. Its cost depends on the span and on the pending deliveries, and not on the traffic.
func (s *Store) Stats(ctx context.Context, endpoint uuid.UUID, since, until time.Time, step time.Duration) (*models.Stats, error) {
	r := &statsReader{endpoint: endpoint, since: since, until: until, step: step}
	for at := since.Truncate(step); at.Before(until); at = at.Add(step) {
		r.buckets = append(r.buckets, newSummary())
	}
	var deliveries map[models.Status]int
	// One snapshot, or a delivery that finishes between two queries would be counted by neither.
	err := s.db.BrowseSnapshot(ctx, func(tx *gorm.DB) error {
		r.db = tx
		err := r.read(s.db)
		if err != nil {
			return err
		}
		pending := tx.Where("endpoint_id = ? AND status = ?", endpoint, models.StatusPending)
		deliveries, err = countByStatus(Between(pending, "id", &since, &until))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading the stats of endpoint %s: %w", endpoint, err)
	}

	stats := &models.Stats{Since: since, Until: until, Step: step, Deliveries: deliveries}
	durations := map[int64]int64{}
	for i, sum := range r.buckets {
		bucket := models.Bucket{Start: r.bucketStart(i), Successes: int(sum.successes), Failures: int(sum.failures)}
		if attempts := sum.successes + sum.failures; attempts > 0 {
			bucket.MeanMS = sum.totalMS / attempts
		}
		stats.Series = append(stats.Series, bucket)
		for j, status := range rolledStatuses {
			stats.Deliveries[status] += int(sum.deliveries[j])
		}
		for ms, n := range sum.durations {
			durations[ms] += n
		}
	}
	stats.Latency = percentiles(durations)
	return stats, nil
}

// statsReader fills the buckets of a series from the largest parts that it can: hours, then minutes, then records.
type statsReader struct {
	db           *gorm.DB
	endpoint     uuid.UUID
	since, until time.Time
	step         time.Duration
	buckets      []*summary
}

func (r *statsReader) bucketStart(i int) time.Time {
	return r.since.Truncate(r.step).Add(time.Duration(i) * r.step)
}

func (r *statsReader) bucketAt(at time.Time) *summary {
	return r.buckets[at.Sub(r.bucketStart(0))/r.step]
}

func (r *statsReader) read(database *db.DB) error {
	var rebuilds int64
	if err := r.db.Model(&rollupRebuild{}).Where("endpoint_id = ? AND due_at = 0", r.endpoint).Count(&rebuilds).Error; err != nil {
		return err
	}
	var stale []rollup
	from, to := wholeUnits(r.since, r.until, time.Minute)
	minutes := database.UseIndex(rollupsOf(r.db, r.endpoint, minuteSeconds, from.Unix(), to.Unix()), "rollups", "rollups_endpoint_stale")
	err := minutes.Where("stale").Select("start_at").Limit(maxStaleMinutes).Find(&stale).Error
	if err != nil {
		return err
	}
	if rebuilds > 0 || len(stale) == maxStaleMinutes {
		return r.addRecords(r.since, r.until)
	}
	if r.step < time.Hour {
		return r.addMinutes(r.since, r.until)
	}
	return r.addHours(collect.Map(stale, func(minute rollup) int64 { return minute.hour() }))
}

// wholeUnits returns the part of [since, until) that is made of whole units. It may be empty.
func wholeUnits(since, until time.Time, unit time.Duration) (from, to time.Time) {
	from = since.Add(unit - 1).Truncate(unit)
	to = until.Truncate(unit)
	if !from.Before(to) {
		return until, until
	}
	return from, to
}

// addHours adds the whole span. It goes by minutes at its ends, and in the hours that have a stale one.
func (r *statsReader) addHours(staleHours []int64) error {
	from, to := wholeUnits(r.since, r.until, time.Hour)
	var hours []rollup
	if err := rollupsOf(r.db, r.endpoint, hourSeconds, from.Unix(), to.Unix()).Find(&hours).Error; err != nil {
		return err
	}
	for _, hour := range hours {
		if slices.Contains(staleHours, hour.StartAt) {
			continue
		}
		if err := r.bucketAt(hour.start()).addEncoded(hour.Summary); err != nil {
			return err
		}
	}
	for _, startAt := range slices.Compact(slices.Sorted(slices.Values(staleHours))) {
		start := time.Unix(startAt, 0).UTC()
		if start.Before(from) || !start.Before(to) {
			continue
		}
		if err := r.addMinutes(start, start.Add(time.Hour)); err != nil {
			return err
		}
	}
	if err := r.addMinutes(r.since, from); err != nil {
		return err
	}
	return r.addMinutes(to, r.until)
}

// addMinutes adds [since, until). It goes by records at its ends, and in stale minutes.
func (r *statsReader) addMinutes(since, until time.Time) error {
	from, to := wholeUnits(since, until, time.Minute)
	var minutes []rollup
	if err := rollupsOf(r.db, r.endpoint, minuteSeconds, from.Unix(), to.Unix()).Find(&minutes).Error; err != nil {
		return err
	}
	for _, minute := range minutes {
		var err error
		if minute.Stale {
			err = r.addRecords(minute.start(), minute.end())
		} else {
			err = r.bucketAt(minute.start()).addEncoded(minute.Summary)
		}
		if err != nil {
			return err
		}
	}
	if err := r.addRecords(since, from); err != nil {
		return err
	}
	return r.addRecords(to, until)
}

// addRecords adds [since, until) from the records themselves, bucket by bucket.
func (r *statsReader) addRecords(since, until time.Time) error {
	for since.Before(until) {
		end := since.Truncate(r.step).Add(r.step)
		if end.After(until) {
			end = until
		}
		if err := r.bucketAt(since).addRecords(r.db, r.endpoint, since, end); err != nil {
			return err
		}
		since = end
	}
	return nil
}

func percentiles(durations map[int64]int64) models.Latency {
	var total int64
	for _, n := range durations {
		total += n
	}
	sorted := slices.Sorted(maps.Keys(durations))
	percentile := func(p int64) int64 {
		var seen int64
		for _, ms := range sorted {
			seen += durations[ms]
			if seen*100 >= total*p {
				return ms
			}
		}
		return 0
	}
	return models.Latency{P50: percentile(50), P95: percentile(95), P99: percentile(99)}
}
