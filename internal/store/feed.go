package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// A feed is an organization's events in the order of their positions. A Seq cannot be a position: it is made before
// the commit, by any process's clock. So readers give out the positions, to events that are committed already, under
// the lock of the feed's row. Whatever commits later gets a later position, and publishers take no lock.
//
// An event's feed_position is one of:
//   - null: it is queued for a position, in the index events_feed_queue. An earlier release writes this, unknowingly.
//   - 0: its publisher saw that the organization had no feed, and spared itself that index. A sweep finds it.
//   - its position.

// The conditions of the feed's indexes are spelled as there, so that both databases use them.
const (
	isPositioned = "feed_position > 0"
	isQueued     = "feed_position IS NULL AND " + belongsInFeed
	// belongsInFeed leaves out what is for the admin or for one endpoint. A held event passes once it is released.
	belongsInFeed = "NOT hidden AND NOT test"
)

// feedScan is how many events one query looks through.
const feedScan = 2000

var (
	// ErrForeignCursor means that a cursor is of another feed, or from beyond this one's end.
	ErrForeignCursor = errors.New("the cursor is not of this feed")
	// ErrExpiredCursor means that retention has removed an event which came after a cursor.
	ErrExpiredCursor = errors.New("the cursor has expired")
)

// feed is the state of an organization's feed. Its first read makes it.
type feed struct {
	OrgID uuid.UUID `gorm:"primaryKey"`
	// ID tells its cursors from those of every other feed.
	ID           uuid.UUID
	LastPosition int64
	// RemovedThrough is the highest position that retention has removed.
	RemovedThrough int64
	// Filled is set when the first sweep has ended.
	Filled bool
	// SweptTo is the Seq that the running sweep has reached, and SweepAt when the next is due.
	SweptTo   uuid.UUID
	SweepAt   time.Time
	CreatedAt time.Time
}

// FeedCursor is a reader's place. The zero value is before the oldest event that is kept.
type FeedCursor struct {
	Feed     uuid.UUID
	Position int64
	// RemovedBefore is the feed's RemovedThrough when the reader began. Those events are no loss of this reader's.
	RemovedBefore int64
}

func (f *feed) check(cursor FeedCursor) error {
	switch {
	case cursor.Feed != f.ID || max(cursor.Position, cursor.RemovedBefore) > f.LastPosition:
		return ErrForeignCursor
	case f.RemovedThrough > max(cursor.Position, cursor.RemovedBefore):
		return ErrExpiredCursor
	default:
		return nil
	}
}

// FeedQuery asks for the events after a cursor.
type FeedQuery struct {
	OrgID uuid.UUID
	After FeedCursor
	Limit int
	// Wants says which event types to return. The cursor moves past the others.
	Wants func(eventType string) bool
}

// FeedPage is part of a feed.
type FeedPage struct {
	Events []*models.Event
	Next   FeedCursor
	// More is true if reading on at once may find more, also when this page is empty.
	More bool
}

// ReadFeed returns the next events of a feed. It does a bounded amount of work, giving out positions as it needs them.
func (s *Store) ReadFeed(ctx context.Context, query FeedQuery) (FeedPage, error) {
	state, err := s.openFeed(ctx, query.OrgID)
	if err != nil {
		return FeedPage{}, fmt.Errorf("opening the feed: %w", err)
	}
	if query.After == (FeedCursor{}) {
		query.After = FeedCursor{Feed: state.ID, RemovedBefore: state.RemovedThrough}
	}
	if err := state.check(query.After); err != nil {
		return FeedPage{}, err
	}
	unfinished := true
	if state.LastPosition-query.After.Position <= int64(query.Limit) {
		unfinished, err = s.extendFeed(ctx, state)
		if err != nil {
			return FeedPage{}, fmt.Errorf("adding events to the feed: %w", err)
		}
	}
	var page FeedPage
	err = s.db.BrowseSnapshot(ctx, func(tx *gorm.DB) (err error) {
		page, err = s.readPositioned(tx, query)
		return err
	})
	if err != nil {
		return FeedPage{}, fmt.Errorf("reading the feed: %w", err)
	}
	page.More = page.More || unfinished
	return page, nil
}

func (s *Store) openFeed(ctx context.Context, org uuid.UUID) (*feed, error) {
	state, err := findFeed(s.db.Browse(ctx), org)
	if !errors.Is(err, ErrNotFound) {
		return state, err
	}
	err = s.db.Write(ctx, func(tx *gorm.DB) error {
		if err := db.MustAffect(tx.Exec("UPDATE organizations SET has_feed = ? WHERE id = ? AND NOT erasing", true, org)); err != nil {
			return err
		}
		now := s.Now()
		fresh := &feed{OrgID: org, ID: uuid.New(), SweepAt: now, CreatedAt: now}
		return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(fresh).Error
	})
	if err != nil {
		return nil, err
	}
	return findFeed(s.db.Browse(ctx), org)
}

func findFeed(query *gorm.DB, org uuid.UUID) (*feed, error) {
	var state feed
	if err := query.Take(&state, "org_id = ?", org).Error; err != nil {
		return nil, err
	}
	return &state, nil
}

// readPositioned needs a snapshot, so that retention cannot remove an event between the check of the cursor and the read.
func (s *Store) readPositioned(tx *gorm.DB, query FeedQuery) (FeedPage, error) {
	state, err := findFeed(tx, query.OrgID)
	if err != nil {
		return FeedPage{}, err
	}
	if err := state.check(query.After); err != nil {
		return FeedPage{}, err
	}
	page := FeedPage{Next: query.After}
	seqs, err := s.choosePositioned(tx, query, state.LastPosition, &page.Next.Position)
	if err != nil {
		return FeedPage{}, err
	}
	page.More = page.Next.Position < state.LastPosition
	if len(seqs) == 0 {
		return page, nil
	}
	if err := tx.Find(&page.Events, "seq IN ?", db.In(seqs)).Error; err != nil {
		return FeedPage{}, err
	}
	slices.SortFunc(page.Events, func(a, b *models.Event) int { return cmp.Compare(*a.FeedPosition, *b.FeedPosition) })
	for _, event := range page.Events {
		if err := s.OpenEvent(event); err != nil {
			return FeedPage{}, err
		}
	}
	return page, nil
}

// choosePositioned returns the Seqs of a page, and moves position past them and the unwanted events among them.
func (s *Store) choosePositioned(tx *gorm.DB, query FeedQuery, last int64, position *int64) ([]uuid.UUID, error) {
	var seqs []uuid.UUID
	size := 0
	for scanned := 0; scanned < feedScan && *position < last; scanned += db.PageSize {
		var rows []struct {
			Seq          uuid.UUID
			Type         string
			FeedPosition int64
			DataSize     int
		}
		err := s.db.UseIndex(tx.Table("events"), "events", "events_feed").Select("seq, type, feed_position, length(data) AS data_size").
			Where("org_id = ? AND feed_position > ? AND "+isPositioned, query.OrgID, *position).
			Order("feed_position").Limit(db.PageSize).Find(&rows).Error
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			if len(seqs) == query.Limit || size >= MaxPageData {
				return seqs, nil
			}
			*position = row.FeedPosition
			if query.Wants(row.Type) {
				seqs = append(seqs, row.Seq)
				size += row.DataSize
			}
		}
		if len(rows) < db.PageSize {
			*position = last
		}
	}
	return seqs, nil
}

// RestrictedTypes returns the names and audiences of the event types that have an audience, retired ones too.
func (s *Store) RestrictedTypes(ctx context.Context) ([]*models.EventType, error) {
	var types []*models.EventType
	if err := s.db.Browse(ctx).Select("name", "audience").Find(&types, "audience <> ''").Error; err != nil {
		return nil, fmt.Errorf("reading the audiences of event types: %w", err)
	}
	return types, nil
}
