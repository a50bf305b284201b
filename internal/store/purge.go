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

// purgePage is how many events one transaction removes, so that publishing never waits long.
const purgePage = 100

// Purged is what one page of retention did.
type Purged struct {
	Events int
	// Next is where the following page starts. It is zero after the last.
	Next uuid.UUID
}

// Purge removes one page of the events from before cutoff, with their deliveries and attempts. An
// event stays whole while one of its deliveries is unfinished, or was made or attempted since cutoff.
func (s *Store) Purge(ctx context.Context, cutoff time.Time, after uuid.UUID) (Purged, error) {
	var purged Purged
	err := s.db.Write(ctx, func(tx *gorm.DB) (err error) {
		purged, err = purgeEvents(tx, cutoff, after)
		return err
	})
	if err != nil {
		return Purged{}, fmt.Errorf("removing old events: %w", err)
	}
	return purged, nil
}

func purgeEvents(tx *gorm.DB, cutoff time.Time, after uuid.UUID) (Purged, error) {
	var seqs, kept []uuid.UUID
	old := Between(tx.Model(&models.Event{}), "seq", nil, &cutoff)
	if err := old.Where("seq > ?", after).Order("seq").Limit(purgePage).Pluck("seq", &seqs).Error; err != nil {
		return Purged{}, err
	}
	if len(seqs) == 0 {
		return Purged{}, nil
	}
	next := seqs[len(seqs)-1]
	const inUse = "(" + Unfinished + " OR created_at >= ? OR last_attempt_at IS NOT NULL AND last_attempt_at >= ?)"
	err := tx.Model(&models.Delivery{}).Where("event_seq IN ? AND "+inUse, db.In(seqs), cutoff, cutoff).Pluck("event_seq", &kept).Error
	if err != nil {
		return Purged{}, err
	}
	seqs = slices.DeleteFunc(seqs, func(seq uuid.UUID) bool { return slices.Contains(kept, seq) })
	seqs, err = leaveFeeds(tx, seqs, cutoff)
	if err != nil {
		return Purged{}, err
	}
	if err := markPurged(tx, seqs); err != nil {
		return Purged{}, err
	}
	// A delivery that a replay adds meanwhile stays. Its foreign key then fails this transaction, which runs again.
	if err := db.Delete[models.Delivery](tx.Where("NOT "+inUse, cutoff, cutoff), "event_seq", seqs); err != nil {
		return Purged{}, err
	}
	if err := db.Delete[models.Event](tx, "seq", seqs); err != nil {
		return Purged{}, err
	}
	return Purged{Events: len(seqs), Next: next}, nil
}

// markPurged marks the minutes whose stats will change when these events are removed.
func markPurged(tx *gorm.DB, seqs []uuid.UUID) error {
	var deliveries []*models.Delivery
	if err := tx.Select("id", "endpoint_id").Find(&deliveries, "event_seq IN ?", db.In(seqs)).Error; err != nil {
		return err
	}
	minutes := collect.Map(deliveries, deliveryMinute)
	for page := range slices.Chunk(deliveries, db.PageSize) {
		var attempts []models.Attempt
		if err := tx.Select("endpoint_id", "attempted_at").Find(&attempts, "delivery_id IN ?", db.In(collect.Map(page, DeliveryID))).Error; err != nil {
			return err
		}
		for _, a := range attempts {
			minutes = append(minutes, minuteOf(a.EndpointID, a.AttemptedAt))
		}
	}
	return markStale(tx, minutes)
}

// PurgeLeftovers removes the replays and deleted endpoints from before cutoff that no delivery needs.
func (s *Store) PurgeLeftovers(ctx context.Context, cutoff time.Time) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		if err := tx.Delete(&models.Replay{}, "finished_at < ?", cutoff).Error; err != nil {
			return fmt.Errorf("removing old replays: %w", err)
		}
		const unused = "deleted_at < ? AND NOT EXISTS (SELECT 1 FROM deliveries WHERE endpoint_id = endpoints.id)"
		if err := tx.Delete(&models.Endpoint{}, unused, cutoff).Error; err != nil {
			return fmt.Errorf("removing deleted endpoints: %w", err)
		}
		return nil
	})
}

// PurgeSessions removes the portal's links and sessions that have expired.
func (s *Store) PurgeSessions(ctx context.Context) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Delete(&models.Token{}, "kind IN ? AND expires_at < ?", portalKinds, s.Now()).Error
	})
}
