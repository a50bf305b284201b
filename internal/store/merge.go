package store

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// merged makes one page of the rows of several queries. With OR, a database would read and sort all that match.
type merged[T any] struct {
	column string
	page   Page
	key    func(*T) uuid.UUID
	// rows are the first so far, and at most one more than the page's limit.
	rows []T
}

func compareIDs(a, b uuid.UUID) int { return bytes.Compare(a[:], b[:]) }

// floor returns the key that a row must come before to get onto the page.
func (m *merged[T]) floor() uuid.UUID {
	if len(m.rows) <= m.page.Limit {
		return uuid.Nil
	}
	return m.key(&m.rows[m.page.Limit])
}

func (m *merged[T]) add(query *gorm.DB) error {
	if floor := m.floor(); floor != uuid.Nil {
		ahead, _ := direction(!m.page.Ascending)
		query = query.Where(m.column+" "+ahead+" ?", floor)
	}
	var found []T
	if result := m.page.restrict(query, m.column).Find(&found); result.Error != nil {
		return fmt.Errorf("listing %s: %w", result.Statement.Table, result.Error)
	}
	m.rows = append(m.rows, found...)
	slices.SortFunc(m.rows, func(a, b T) int { return compareIDs(m.key(&b), m.key(&a)) })
	if m.page.Ascending {
		slices.Reverse(m.rows)
	}
	m.rows = slices.CompactFunc(m.rows, func(a, b T) bool { return m.key(&a) == m.key(&b) })
	m.rows = m.rows[:min(len(m.rows), m.page.Limit+1)]
	return nil
}

// addByOrg adds the query of each head, until no further one can get a row onto the page.
func (m *merged[T]) addByOrg(heads []orgHead, queryOf func(org uuid.UUID) *gorm.DB) error {
	for _, head := range heads {
		if compareIDs(head.Newest, m.floor()) <= 0 {
			return nil
		}
		if err := m.add(queryOf(head.OrgID)); err != nil {
			return err
		}
	}
	return nil
}

func (m *merged[T]) listing() Listing[T] {
	if len(m.rows) <= m.page.Limit {
		return Listing[T]{Rows: m.rows}
	}
	return Listing[T]{Rows: m.rows[:m.page.Limit], Next: new(m.key(&m.rows[m.page.Limit-1]))}
}

// orgIndex is an index on (org_id, column, key).
type orgIndex struct{ table, column, key string }

// orgHead is the key of an organization's newest row with some value.
type orgHead struct{ OrgID, Newest uuid.UUID }

// orgHeads returns, newest first, the head of each organization that has a row with this value in the page's range.
// It looks into the index once for each organization. A list across organizations so needs no index of its own,
// which every publish would pay for.
func (s *Store) orgHeads(ctx context.Context, index orgIndex, value string, since, until *time.Time, page Page) ([]orgHead, error) {
	after := uuid.Nil
	if since != nil {
		after = models.FirstID(*since)
	}
	before := uuid.Max
	if until != nil {
		before = models.FirstID(*until)
	}
	if page.Before != nil && compareIDs(*page.Before, before) < 0 {
		before = *page.Before
	}
	// The subquery takes the index's one entry before a position, whatever it holds. No other index has that order.
	const heads = `SELECT id AS org_id, (
		SELECT CASE WHEN r.org_id = organizations.id AND r.%[2]s = ? AND r.%[3]s >= ? THEN r.%[3]s END FROM %[1]s AS r
		WHERE (r.org_id, r.%[2]s, r.%[3]s) < (organizations.id, ?, ?) ORDER BY r.org_id DESC, r.%[2]s DESC, r.%[3]s DESC LIMIT 1
	) AS newest FROM organizations WHERE NOT erasing`
	var all []orgHead
	err := s.db.Browse(ctx).Raw(fmt.Sprintf(heads, index.table, index.column, index.key), value, after, value, before).Scan(&all).Error
	if err != nil {
		return nil, fmt.Errorf("finding the organizations' newest %s: %w", index.table, err)
	}
	all = slices.DeleteFunc(all, func(head orgHead) bool { return head.Newest == uuid.Nil })
	slices.SortFunc(all, func(a, b orgHead) int { return compareIDs(b.Newest, a.Newest) })
	return all, nil
}
