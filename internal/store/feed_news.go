package store

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
)

type newsLookup struct {
	org   uuid.UUID
	after FeedCursor
	found bool
}

// FeedHasNews reports whether ReadFeed has anything to do after a cursor. Callers that ask together share one query.
func (s *Store) FeedHasNews(ctx context.Context, org uuid.UUID, after FeedCursor) (bool, error) {
	lookup := &newsLookup{org: org, after: after}
	if err := s.feedNews.Do(ctx, lookup); err != nil {
		return false, fmt.Errorf("looking for new events: %w", err)
	}
	return lookup.found, nil
}

func (s *Store) lookUpNews(ctx context.Context, lookups []*newsLookup) error {
	// A subquery with a limit stays a probe of the index for each feed, where Postgres might turn EXISTS into a scan.
	const (
		queued  = "SELECT 1 FROM events WHERE events.org_id = feeds.org_id AND " + isQueued
		first   = " ORDER BY deliver_at LIMIT 1"
		columns = "feeds.*, COALESCE((" + queued + " AND deliver_at IS NULL" + first + "), (" + queued + " AND deliver_at <= ?" + first + "), 0) AS queued"
	)
	type row struct {
		State  feed `gorm:"embedded"`
		Queued int
	}
	var rows []*row
	now := s.Now()
	orgs := collect.Map(lookups, func(l *newsLookup) uuid.UUID { return l.org })
	if err := s.db.Read(ctx).Table("feeds").Select(columns, now).Where("org_id IN ?", db.In(orgs)).Find(&rows).Error; err != nil {
		return err
	}
	byOrg := collect.By(rows, func(r *row) uuid.UUID { return r.State.OrgID })
	for _, lookup := range lookups {
		r := byOrg[lookup.org]
		lookup.found = r == nil || r.Queued > 0 || r.State.LastPosition > lookup.after.Position || r.State.sweepIsDue(now)
	}
	return nil
}
