package store

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
)

// sweepsPerAge spaces the sweeps: the pause after one is the feed's age divided by this.
const sweepsPerAge = 8

// unpositioned is an event that has no position yet.
type unpositioned struct {
	Seq       uuid.UUID
	DeliverAt *time.Time
	DataSize  int
}

const unpositionedColumns = "seq, deliver_at, length(data) AS data_size"

// extendFeed gives positions to some of the events that lack one, and reports whether others may be left.
func (s *Store) extendFeed(ctx context.Context, state *feed) (unfinished bool, err error) {
	if state.sweepIsDue(s.Now()) {
		unfinished, err = s.sweep(ctx, state)
		// The history comes before what is queued.
		if err != nil || unfinished && !state.Filled {
			return unfinished, err
		}
	}
	queued, err := s.queuedEvents(ctx, state.OrgID)
	if err != nil || len(queued) == 0 {
		return unfinished, err
	}
	batch := firstBatch(queued)
	err = s.changeFeed(ctx, state.OrgID, func(tx *gorm.DB, locked *feed) error { return s.position(tx, locked, batch) })
	return unfinished || len(batch) < len(queued), err
}

func (f *feed) sweepIsDue(now time.Time) bool {
	return !f.Filled || f.SweptTo != uuid.Nil || !now.Before(f.SweepAt)
}

// queuedEvents returns the oldest queued events that are due, and more than a batch if there are more.
func (s *Store) queuedEvents(ctx context.Context, org uuid.UUID) ([]unpositioned, error) {
	queue := func() *gorm.DB {
		return s.db.UseIndex(s.db.Browse(ctx).Table("events"), "events", "events_feed_queue").Select(unpositionedColumns).
			Where("org_id = ? AND "+isQueued, org).Order("deliver_at, seq").Limit(db.PageSize + 1)
	}
	var immediate, scheduled []unpositioned
	if err := queue().Where("deliver_at IS NULL").Find(&immediate).Error; err != nil {
		return nil, fmt.Errorf("reading queued events: %w", err)
	}
	if err := queue().Where("deliver_at <= ?", s.Now()).Find(&scheduled).Error; err != nil {
		return nil, fmt.Errorf("reading scheduled events: %w", err)
	}
	queued := slices.Concat(immediate, scheduled)
	slices.SortFunc(queued, func(a, b unpositioned) int { return bytes.Compare(a.Seq[:], b.Seq[:]) })
	return queued, nil
}

// firstBatch returns as many events as one transaction may change. SQLite writes a changed row's data again.
func firstBatch(events []unpositioned) []unpositioned {
	size := 0
	for i, event := range events {
		if i == db.PageSize || size >= MaxPageData {
			return events[:i]
		}
		size += event.DataSize
	}
	return events
}

// sweep looks through the next part of the organization's events for those that were never queued.
//
// The first sweep finds the history. Later ones find what a publisher committed after that, having seen no feed when
// it began. Nothing bounds how late such a commit is, so sweeps never end; they only get rarer.
func (s *Store) sweep(ctx context.Context, state *feed) (unfinished bool, err error) {
	found, reached, err := s.findUnqueued(ctx, state)
	if err != nil {
		return false, fmt.Errorf("looking through the organization's events: %w", err)
	}
	err = s.changeFeed(ctx, state.OrgID, func(tx *gorm.DB, locked *feed) error {
		if locked.SweptTo != state.SweptTo || !locked.SweepAt.Equal(state.SweepAt) || locked.Filled != state.Filled {
			unfinished = true // another reader has done this part
			return nil
		}
		locked.SweptTo = reached
		unfinished = reached != uuid.Nil
		if !unfinished {
			now := s.Now()
			locked.Filled = true
			locked.SweepAt = now.Add(now.Sub(locked.CreatedAt) / sweepsPerAge)
		}
		return s.position(tx, locked, found)
	})
	return unfinished, err
}

// findUnqueued returns a sweep's next batch, and the Seq up to which it has looked. That is zero at the end.
func (s *Store) findUnqueued(ctx context.Context, state *feed) (found []unpositioned, reached uuid.UUID, err error) {
	rest := func() *gorm.DB {
		return s.db.UseIndex(s.db.Browse(ctx).Table("events"), "events", "events_org").
			Where("org_id = ? AND seq > ?", state.OrgID, state.SweptTo).Order("seq")
	}
	var bounds []uuid.UUID
	if err := rest().Offset(feedScan).Limit(1).Pluck("seq", &bounds).Error; err != nil {
		return nil, uuid.Nil, err
	}
	query := rest().Select(unpositionedColumns).Where(belongsInFeed).Limit(db.PageSize + 1)
	if len(bounds) > 0 {
		reached = bounds[0]
		query = query.Where("seq <= ?", reached)
	}
	if state.Filled {
		query = query.Where("feed_position = 0")
	} else {
		query = query.Where("COALESCE(feed_position, 0) = 0") // queued events too, which keeps the history in order
	}
	if err := query.Find(&found).Error; err != nil {
		return nil, uuid.Nil, err
	}
	if batch := firstBatch(found); len(batch) < len(found) {
		return batch, batch[len(batch)-1].Seq, nil
	}
	return found, reached, nil
}

// changeFeed runs change with the feed locked, and stores it. The commit is durable, since cursors depend on it.
func (s *Store) changeFeed(ctx context.Context, org uuid.UUID, change func(tx *gorm.DB, locked *feed) error) error {
	return s.feedGates.Do(ctx, org, func(ctx context.Context) error {
		return s.db.WritePipelined(ctx, db.Durable, func(tx *gorm.DB) error {
			if err := s.db.LimitLockWait(tx); err != nil {
				return err
			}
			locked, err := findFeed(tx.Clauses(db.RowLock), org)
			if err != nil {
				return err
			}
			if err := change(tx, locked); err != nil {
				return err
			}
			return tx.Select("last_position", "filled", "swept_to", "sweep_at").Updates(locked).Error
		})
	})
}

// position gives events the next positions, or queues those that are not due. One that another reader has
// positioned meanwhile keeps its own, and leaves a gap.
func (s *Store) position(tx *gorm.DB, locked *feed, events []unpositioned) error {
	const update = "UPDATE events SET feed_position = ? WHERE seq = ? AND COALESCE(feed_position, 0) = 0"
	now := s.Now()
	for _, event := range events {
		var position *int64
		if event.DeliverAt == nil || !event.DeliverAt.After(now) {
			locked.LastPosition++
			position = new(locked.LastPosition)
		}
		if err := tx.Exec(update, position, event.Seq).Error; err != nil {
			return fmt.Errorf("giving an event its position: %w", err)
		}
	}
	return nil
}
