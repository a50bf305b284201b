package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// secondRebuildAfter gives servers of the previous release time to be replaced. They change records without marking them.
const secondRebuildAfter = time.Hour

// rollupRebuild asks for every minute in which an endpoint has records to be marked stale. An upgrade or a copy of the
// database adds one for each endpoint, and it is run twice. Times are in Unix seconds.
type rollupRebuild struct {
	EndpointID uuid.UUID `gorm:"primaryKey"`
	// DueAt is 0 until the first run is done. Until then the endpoint's roll-ups are incomplete.
	DueAt int64
	// NextAt is where the run goes on.
	NextAt int64
}

func scheduleRebuilds(tx *gorm.DB) error {
	if err := tx.Exec("INSERT INTO rollup_rebuilds SELECT id, 0, 0 FROM endpoints").Error; err != nil {
		return fmt.Errorf("scheduling the roll-ups of stats: %w", err)
	}
	return nil
}

// rebuildPage marks the next minutes of one endpoint that is due for a rebuild, and reports whether there was one.
func (s *Store) rebuildPage(ctx context.Context) (bool, error) {
	var due []rollupRebuild
	if err := s.db.Read(ctx).Order("due_at").Limit(1).Find(&due, "due_at <= ?", s.Now().Unix()).Error; err != nil {
		return false, fmt.Errorf("reading the rebuilds of roll-ups: %w", err)
	}
	if len(due) == 0 {
		return false, nil
	}
	rebuild := due[0]
	minutes, err := s.minutesWithRecords(ctx, rebuild.EndpointID, time.Unix(rebuild.NextAt, 0).UTC())
	if err == nil {
		err = s.writeForEndpoint(ctx, rebuild.EndpointID, func(tx *gorm.DB) error { return s.advanceRebuild(tx, rebuild, minutes) })
	}
	if err != nil {
		return false, fmt.Errorf("rebuilding the roll-ups of endpoint %s: %w", rebuild.EndpointID, err)
	}
	return true, nil
}

func (s *Store) advanceRebuild(tx *gorm.DB, rebuild rollupRebuild, minutes []endpointMinute) error {
	if err := markStale(tx, minutes); err != nil {
		return err
	}
	// Another worker may have moved it on meanwhile.
	unmoved := tx.Model(&rollupRebuild{}).Where("endpoint_id = ? AND due_at = ? AND next_at = ?", rebuild.EndpointID, rebuild.DueAt, rebuild.NextAt)
	switch {
	case len(minutes) == db.PageSize:
		return unmoved.Update("next_at", minutes[len(minutes)-1].startAt+minuteSeconds).Error
	case rebuild.DueAt == 0:
		return unmoved.Select("due_at", "next_at").Updates(rollupRebuild{DueAt: s.Now().Add(secondRebuildAfter).Unix()}).Error
	default:
		return unmoved.Delete(&rollupRebuild{}).Error
	}
}

// minutesWithRecords returns a page of the minutes from a time on in which the endpoint has a delivery or an attempt.
// It skips from minute to minute through the indexes.
func (s *Store) minutesWithRecords(ctx context.Context, endpoint uuid.UUID, from time.Time) ([]endpointMinute, error) {
	var minutes []endpointMinute
	for len(minutes) < db.PageSize {
		var deliveries []uuid.UUID
		var times []time.Time
		created := Between(s.db.UseIndex(s.db.Read(ctx).Table("deliveries"), "deliveries", "deliveries_endpoint"), "id", &from, nil)
		if err := created.Where("endpoint_id = ?", endpoint).Order("id").Limit(1).Pluck("id", &deliveries).Error; err != nil {
			return nil, err
		}
		attempted := s.db.Read(ctx).Model(&models.Attempt{}).Where("endpoint_id = ? AND attempted_at >= ?", endpoint, from)
		if err := attempted.Order("attempted_at").Limit(1).Pluck("attempted_at", &times).Error; err != nil {
			return nil, err
		}
		times = append(times, collect.Map(deliveries, models.IDTime)...)
		if len(times) == 0 {
			break
		}
		first := slices.MinFunc(times, time.Time.Compare)
		minutes = append(minutes, minuteOf(endpoint, first))
		from = first.Truncate(time.Minute).Add(time.Minute)
	}
	return minutes, nil
}
