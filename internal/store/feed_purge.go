package store

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// leaveFeeds expires the cursors that have not passed events which retention is about to remove, and returns the events
// that may go. One that was scheduled stays for the whole retention from its time, as it would for a delivery.
func leaveFeeds(tx *gorm.DB, seqs []uuid.UUID, cutoff time.Time) ([]uuid.UUID, error) {
	var feeds []*feed
	const ofEvents = "org_id IN (SELECT org_id FROM events WHERE seq IN ?)"
	if err := tx.Clauses(db.RowLock).Order("org_id").Find(&feeds, ofEvents, db.In(seqs)).Error; err != nil {
		return nil, fmt.Errorf("locking feeds: %w", err)
	}
	if len(feeds) == 0 {
		return seqs, nil
	}
	var events []*models.Event
	if err := tx.Select("seq", "org_id", "deliver_at", "feed_position").Find(&events, "seq IN ? AND "+belongsInFeed, db.In(seqs)).Error; err != nil {
		return nil, fmt.Errorf("reading the positions of old events: %w", err)
	}
	byOrg := collect.By(feeds, func(f *feed) uuid.UUID { return f.OrgID })
	for _, event := range events {
		switch state := byOrg[event.OrgID]; {
		case state == nil:
		case event.DeliverAt != nil && !event.DeliverAt.Before(cutoff):
			seqs = slices.DeleteFunc(seqs, func(seq uuid.UUID) bool { return seq == event.Seq })
		case event.FeedPosition != nil && *event.FeedPosition > 0:
			state.RemovedThrough = max(state.RemovedThrough, *event.FeedPosition)
		default: // nobody has read it, so it comes after every cursor
			state.LastPosition++
			state.RemovedThrough = state.LastPosition
		}
	}
	for _, state := range feeds {
		if err := tx.Select("last_position", "removed_through").Updates(state).Error; err != nil {
			return nil, fmt.Errorf("noting what a feed has lost: %w", err)
		}
	}
	return seqs, nil
}
