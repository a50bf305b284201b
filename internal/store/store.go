// Package store keeps the records, on SQLite or Postgres: queries, migrations and encryption at rest.
//
// A transaction that changes an endpoint's deliveries, outbox rows or slots locks that
// endpoint's row first. That one rule makes limits, order and attempt numbers hold across workers.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// DefaultOrgConcurrency is how many attempts one organization has in flight, beyond one per endpoint.
const DefaultOrgConcurrency = 256

// Config says where the records are.
type Config struct {
	// DatabaseURL names a Postgres database. Without it the records are in SQLiteFile.
	DatabaseURL string
	SQLiteFile  string
	Keys        *Keyring
	// OrgConcurrency defaults to DefaultOrgConcurrency.
	OrgConcurrency int
	// Now defaults to the wall clock.
	Now func() time.Time
}

// Store is the database. It is safe for concurrent use.
type Store struct {
	config Config
	// SQLite has one writing connection and several reading ones; on Postgres both are one pool.
	writer, reader *gorm.DB
	pools          []*sql.DB
	wake           chan struct{}
	// dispatching is set while this process has a dispatcher.
	dispatching atomic.Bool
	bursts      bursts

	tokens    batcher[*tokenLookup]
	routes    batcher[*routesLookup]
	publishes batcher[*publishing]
	loads     batcher[*loading]
	records   batcher[*recording]
}

// Open connects, brings the schema up to date and checks the encryption keys.
func Open(ctx context.Context, config Config) (*Store, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	config.OrgConcurrency = cmp.Or(config.OrgConcurrency, DefaultOrgConcurrency)
	s := &Store{config: config, wake: make(chan struct{}, 1)}
	s.bursts.doneAt = map[uuid.UUID]time.Time{}
	s.tokens.run, s.routes.run, s.publishes.run = s.lookUpTokens, s.lookUpRoutes, s.publishAll
	s.loads.run, s.records.run = s.loadAll, s.recordAll

	connect := s.connectSQLite
	if s.onPostgres() {
		connect = s.connectPostgres
	}
	for _, step := range []func(context.Context) error{connect, s.migrate, s.checkKeys} {
		if err := step(ctx); err != nil {
			_ = s.Close()
			return nil, err
		}
	}
	return s, nil
}

// Close releases the connections.
func (s *Store) Close() error {
	var err error
	for _, pool := range s.pools {
		err = errors.Join(err, pool.Close())
	}
	return err
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	return s.read(ctx).Exec("SELECT 1").Error
}

// Now is the store's clock, in UTC and no finer than both databases keep.
func (s *Store) Now() time.Time {
	return s.config.Now().UTC().Truncate(time.Microsecond)
}

func (s *Store) onPostgres() bool { return s.config.DatabaseURL != "" }

func (s *Store) read(ctx context.Context) *gorm.DB { return s.reader.WithContext(ctx) }

// Scope is whose rows a query may touch.
type Scope struct {
	OrgID uuid.UUID
	// Admin adds the organization's hidden rows.
	Admin bool
}

func (scope Scope) narrow(db *gorm.DB) *gorm.DB {
	return scope.visible(db.Where("org_id = ?", scope.OrgID))
}

// check is narrow for a query that has a better index than the organization's, which the cast keeps the planner from.
func (scope Scope) check(db *gorm.DB) *gorm.DB {
	return scope.visible(db.Where("CAST(org_id AS text) = ?", scope.OrgID.String()))
}

func (scope Scope) visible(db *gorm.DB) *gorm.DB {
	if !scope.Admin {
		db = db.Where("NOT hidden")
	}
	return db
}

// Page asks for up to Limit rows, newest first, from before a row's key.
type Page struct {
	Limit  int
	Before *uuid.UUID
}

// Listing is one page of rows.
type Listing[T any] struct {
	Rows []T
	// Next is the following page's Before, or nil on the last one.
	Next *uuid.UUID
}

func (p Page) narrow(db *gorm.DB, column string) *gorm.DB {
	if p.Before != nil {
		db = db.Where(column+" < ?", *p.Before)
	}
	return db.Order(column + " DESC").Limit(p.Limit + 1)
}

func list[T any](db *gorm.DB, column string, page Page, key func(*T) uuid.UUID) (Listing[T], error) {
	var found Listing[T]
	if err := page.narrow(db, column).Find(&found.Rows).Error; err != nil {
		return found, fmt.Errorf("listing: %w", err)
	}
	if len(found.Rows) > page.Limit {
		found.Rows = found.Rows[:page.Limit]
		found.Next = new(key(&found.Rows[page.Limit-1]))
	}
	return found, nil
}

// between narrows a query to rows whose id in column was made in [since, until).
func between(db *gorm.DB, column string, since, until *time.Time) *gorm.DB {
	if since != nil {
		db = db.Where(column+" >= ?", models.FirstID(*since))
	}
	if until != nil {
		db = db.Where(column+" < ?", models.FirstID(*until))
	}
	return db
}
