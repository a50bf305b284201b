// Package db owns the database, SQLite or Postgres: connections, migrations, transactions, group commit, and the SQL
// that differs between the two. It knows no record: packages store, queue, ingest and delivery write the queries.
package db

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"gorm.io/gorm"
)

// Config says where the database is.
type Config struct {
	// URL names a Postgres database. Without it the database is SQLiteFile.
	URL        string
	SQLiteFile string
	// Now defaults to the wall clock.
	Now func() time.Time
}

// DB is the database. It is safe for concurrent use.
type DB struct {
	config Config
	// SQLite has one writing connection and several reading ones. On Postgres both are one pool.
	writer, reader pool
	// browser is a few connections of their own for users' lists and stats, which so cannot starve delivery.
	browser pool
}

// pool is a pool of connections, and GORM on top of it.
type pool struct {
	conns *sql.DB
	orm   *gorm.DB
}

// Open connects and brings the schema up to date.
func Open(ctx context.Context, config Config) (*DB, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	d := &DB{config: config}
	err := d.connect()
	if err == nil {
		err = d.migrate(ctx)
	}
	if err != nil {
		_ = d.Close() // the first error says more
		return nil, err
	}
	return d, nil
}

// Close releases the connections.
func (d *DB) Close() error {
	var err error
	for _, p := range []pool{d.writer, d.reader, d.browser} {
		if p.conns != nil {
			err = errors.Join(err, p.conns.Close())
		}
	}
	return err
}

// Ping reports whether the database responds.
func (d *DB) Ping(ctx context.Context) error {
	return d.Read(ctx).Exec("SELECT 1").Error
}

// Now is the clock of all records, in UTC and no finer than both databases keep.
func (d *DB) Now() time.Time {
	return d.config.Now().UTC().Truncate(time.Microsecond)
}

// OnPostgres reports whether the database is Postgres and not SQLite.
func (d *DB) OnPostgres() bool { return d.config.URL != "" }

// Read starts a query outside any transaction.
func (d *DB) Read(ctx context.Context) *gorm.DB { return d.reader.orm.WithContext(ctx) }

// Browse is Read for a user's list or stats, whose cost the user chooses.
func (d *DB) Browse(ctx context.Context) *gorm.DB { return d.browser.orm.WithContext(ctx) }
