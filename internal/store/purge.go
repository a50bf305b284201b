package store

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// purgeStep is how many events one transaction removes, so that publishing never waits long.
const purgeStep = 100

// Purged is one step of retention.
type Purged struct {
	Events int
	// Next is where the following step starts. It is zero after the last.
	Next uuid.UUID
}

// Purge removes one step of the events from before cutoff, with their deliveries and attempts. An
// event stays whole while one of its deliveries is unfinished, or was made or attempted since cutoff.
func (s *Store) Purge(ctx context.Context, cutoff time.Time, after uuid.UUID) (Purged, error) {
	var purged Purged
	err := s.write(ctx, func(tx *gorm.DB) error {
		purged = Purged{}
		var seqs, kept []uuid.UUID
		err := between(tx.Model(&models.Event{}), "seq", nil, &cutoff).Where("seq > ?", after).
			Order("seq").Limit(purgeStep).Pluck("seq", &seqs).Error
		if err != nil || len(seqs) == 0 {
			return err
		}
		purged.Next = seqs[len(seqs)-1]
		const inUse = "(" + unfinished + " OR created_at >= ? OR last_attempt_at IS NOT NULL AND last_attempt_at >= ?)"
		err = tx.Model(&models.Delivery{}).Where("event_seq IN ? AND "+inUse, set(seqs), cutoff, cutoff).Pluck("event_seq", &kept).Error
		if err != nil {
			return err
		}
		seqs = slices.DeleteFunc(seqs, func(seq uuid.UUID) bool { return slices.Contains(kept, seq) })
		purged.Events = len(seqs)
		// A delivery that a replay adds meanwhile stays, and its foreign key sends this transaction round again.
		if err := remove[models.Delivery](tx.Where("NOT "+inUse, cutoff, cutoff), "event_seq", seqs); err != nil {
			return err
		}
		return remove[models.Event](tx, "seq", seqs)
	})
	return purged, err
}

// PurgeLeftovers removes the replays and deleted endpoints from before cutoff that no delivery needs.
func (s *Store) PurgeLeftovers(ctx context.Context, cutoff time.Time) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		if err := tx.Delete(&models.Replay{}, "finished_at < ?", cutoff).Error; err != nil {
			return err
		}
		return tx.Delete(&models.Endpoint{},
			"deleted_at < ? AND NOT EXISTS (SELECT 1 FROM deliveries WHERE endpoint_id = endpoints.id)", cutoff).Error
	})
}

// PurgeSessions removes the portal's links and sessions that have expired.
func (s *Store) PurgeSessions(ctx context.Context) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		return tx.Delete(&models.Token{}, "kind IN ? AND expires_at < ?", []models.TokenKind{models.TokenLink, models.TokenSession}, s.Now()).Error
	})
}
