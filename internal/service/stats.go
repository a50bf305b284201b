package service

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

const (
	day          = 24 * time.Hour
	maxStatsSpan = 366 * day
	// A series takes the finest step that gives it at most maxBuckets.
	maxBuckets = 60
)

// Stats describes an endpoint over [since, until). Either may be nil: the default is the last 24 hours.
func (s *Service) Stats(ctx context.Context, caller Caller, id uuid.UUID, since, until *time.Time) (*models.Stats, error) {
	if _, err := s.Endpoint(ctx, caller, id); err != nil {
		return nil, err
	}
	end := s.store.Now()
	assign(&end, until)
	start := end.Add(-day)
	assign(&start, since)
	span := end.Sub(start)
	if span <= 0 || span > maxStatsSpan {
		return nil, Invalid("since", "must be before until, by at most 366 days")
	}
	step := day
	for _, finer := range []time.Duration{6 * time.Hour, time.Hour, 15 * time.Minute, 5 * time.Minute, time.Minute} {
		if span.Truncate(finer) <= finer*maxBuckets {
			step = finer
		}
	}
	return s.store.Stats(ctx, id, start, end, step)
}
