package store

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

func countByStatus(query *gorm.DB) (map[models.Status]int, error) {
	var rows []struct {
		Status models.Status
		N      int
	}
	err := query.Model(&models.Delivery{}).Select("status, COUNT(*) AS n").Group("status").Scan(&rows).Error
	if err != nil {
		return nil, fmt.Errorf("counting deliveries: %w", err)
	}
	counts := map[models.Status]int{}
	for _, status := range models.Statuses() {
		counts[status] = 0
	}
	for _, row := range rows {
		counts[row.Status] = row.N
	}
	return counts, nil
}

// Stats describes an endpoint over [since, until), in buckets of step: a whole number of seconds.
// It reads only indexes.
func (s *Store) Stats(ctx context.Context, endpoint uuid.UUID, since, until time.Time, step time.Duration) (*models.Stats, error) {
	reader := s.db.Browse(ctx)
	stats := &models.Stats{Since: since, Until: until, Step: step}
	var err error
	counted := reader.Where("endpoint_id = ? AND status IN ?", endpoint, models.Statuses())
	stats.Deliveries, err = countByStatus(Between(counted, "id", &since, &until))
	if err != nil {
		return nil, err
	}
	attempts := reader.Model(&models.Attempt{}).
		Where("endpoint_id = ? AND attempted_at >= ? AND attempted_at < ?", endpoint, since, until).Session(&gorm.Session{})
	stats.Latency, err = latency(attempts)
	if err != nil {
		return nil, err
	}
	stats.Series, err = s.series(attempts, stats)
	return stats, err
}

func latency(attempts *gorm.DB) (models.Latency, error) {
	var histogram []struct{ DurationMS, N int64 }
	if err := attempts.Select("duration_ms, COUNT(*) AS n").Group("duration_ms").Order("duration_ms").Scan(&histogram).Error; err != nil {
		return models.Latency{}, fmt.Errorf("reading the durations of attempts: %w", err)
	}
	var total int64
	for _, bar := range histogram {
		total += bar.N
	}
	percentile := func(p int64) int64 {
		var seen int64
		for _, bar := range histogram {
			seen += bar.N
			if seen*100 >= total*p {
				return bar.DurationMS
			}
		}
		return 0
	}
	return models.Latency{P50: percentile(50), P95: percentile(95), P99: percentile(99)}, nil
}

func (s *Store) series(attempts *gorm.DB, stats *models.Stats) ([]models.Bucket, error) {
	epoch := "unixepoch(attempted_at)"
	if s.db.OnPostgres() {
		epoch = "floor(extract(epoch FROM attempted_at))::bigint"
	}
	start := stats.Since.Truncate(stats.Step)
	seconds := int64(stats.Step / time.Second)
	var rows []struct {
		Bucket, Successes, N int
		TotalMS              int64
	}
	err := attempts.Select("("+epoch+" - ?) / ? AS bucket, COUNT(*) FILTER (WHERE success) AS successes, COUNT(*) AS n, "+
		"CAST(SUM(duration_ms) AS bigint) AS total_ms", start.Unix(), seconds).Group("bucket").Scan(&rows).Error
	if err != nil {
		return nil, fmt.Errorf("counting attempts: %w", err)
	}
	var series []models.Bucket
	for at := start; at.Before(stats.Until); at = at.Add(stats.Step) {
		series = append(series, models.Bucket{Start: at})
	}
	for _, row := range rows {
		bucket := &series[min(row.Bucket, len(series)-1)]
		bucket.Successes = row.Successes
		bucket.Failures = row.N - row.Successes
		bucket.MeanMS = row.TotalMS / int64(row.N)
	}
	return series, nil
}
