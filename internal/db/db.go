// Package db owns the database, SQLite or Postgres: connections, migrations, transactions, group commit, and the SQL
// that differs between the two. It knows no record: packages store, queue, ingest and delivery write the queries.
package db

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

// Config says where the database is.
type Config struct {
	// URL names a Postgres database. Without it the database is SQLiteFile.
	URL        string
	SQLiteFile string
	// Schema holds the tables on Postgres. If it is empty, the server's search_path decides.
	Schema string
	// Wait makes Open wait for a Postgres that is unavailable, until its context ends.
	Wait bool
	// LongJob lifts the short timeouts of a server, for a command that copies or rewrites everything.
	LongJob bool
	// ForTemporal says that the embedded Temporal is to use the database too, which Diagnose then checks.
	ForTemporal bool
	// Log is told of outages. It may be nil.
	Log *slog.Logger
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
	// postgres makes the pools' connections. It is nil on SQLite.
	postgres *postgresdb.Connector
	disk     diskProbe
}

// Close releases the connections.
func (d *DB) Close() error {
	err := d.closePools()
	if d.postgres == nil {
		return err
	}
	d.postgres.Close()
	return nil // all that can fail on Postgres is closing a connection that was dead already
}

func (d *DB) closePools() error {
	var err error
	for _, p := range []pool{d.writer, d.reader, d.browser} {
		if p.conns.DB != nil {
			err = errors.Join(err, p.conns.Close())
		}
	}
	return err
}

// Postgres returns the source of connections, for the embedded Temporal to share. It is nil on SQLite.
func (d *DB) Postgres() *postgresdb.Connector { return d.postgres }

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

// BrowseSnapshot is Browse for several queries that must see the database at the same moment.
func (d *DB) BrowseSnapshot(ctx context.Context, fn func(tx *gorm.DB) error) error {
	return d.Browse(ctx).Transaction(func(tx *gorm.DB) error {
		if !d.OnPostgres() {
			return fn(tx)
		}
		if err := tx.Exec("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ").Error; err != nil {
			return err
		}
		return fn(tx)
	})
}
