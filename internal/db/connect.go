package db

import (
	"context"
	"fmt"
	"net/url"
	"os"

	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/db/sqlitedb"
)

const (
	sqliteReaders       = 4
	postgresConnections = 12
	browseConnections   = 4
)

// Every query of ours has an index in the order that it wants. Postgres would skip that index when its statistics
// mislead, as they do for a delivery queue that was empty a minute ago and for the one very busy endpoint.
var plannerSettings = []string{"enable_seqscan = off", "enable_bitmapscan = off", "jit = off"}

func connect(ctx context.Context, config Config) (*DB, error) {
	d := &DB{config: config}
	var err error
	if d.OnPostgres() {
		err = d.connectPostgres(ctx)
	} else if err = d.connectSQLite(); err != nil {
		err = fmt.Errorf("opening %s: %w", config.SQLiteFile, err)
	}
	if err != nil {
		_ = d.Close() // the first error says more
		return nil, err
	}
	return d, nil
}

func (d *DB) newPool(conns boundedPool, dialect gorm.Dialector) (pool, error) {
	orm, err := gorm.Open(dialect, &gorm.Config{
		Logger:                 logger.Discard, // it would print bound values
		SkipDefaultTransaction: true,
		DisableAutomaticPing:   true,
		NowFunc:                d.Now,
	})
	if err == nil {
		err = watchChanges(orm)
	}
	return pool{conns: conns, orm: orm}, err
}

func (d *DB) connectSQLite() error {
	// SQLite gives its side files the mode of the main one.
	file, err := os.OpenFile(d.config.SQLiteFile, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	open := func(size int, options url.Values) (pool, error) {
		options.Add("_pragma", "busy_timeout(10000)")
		conns := boundedPool{sqlitedb.Open(d.config.SQLiteFile, options)}
		conns.SetMaxOpenConns(size)
		conns.SetMaxIdleConns(size)
		return d.newPool(conns, sqlite.New(sqlite.Config{Conn: conns}))
	}
	d.writer, err = open(1, url.Values{"_txlock": {"immediate"}, "_pragma": {
		"journal_mode(wal)", "synchronous(full)", "foreign_keys(on)", "cache_size(-8000)", "temp_store(memory)", "wal_autocheckpoint(4000)",
	}})
	if err != nil {
		return err
	}
	d.reader, err = open(sqliteReaders, url.Values{"_pragma": {"query_only(on)"}})
	if err != nil {
		return err
	}
	d.browser, err = open(browseConnections, url.Values{"_pragma": {"query_only(on)"}})
	return err
}

func (d *DB) connectPostgres(ctx context.Context) (err error) {
	d.postgres, err = postgresdb.Open(ctx, postgresdb.Config{URL: d.config.URL, Schema: d.config.Schema, Log: d.config.Log})
	if err != nil {
		return err
	}
	session := postgresdb.Session{Limits: postgresdb.Short, Schema: d.config.Schema, Settings: plannerSettings}
	if d.config.LongJob {
		session.Limits = postgresdb.Long
	}
	open := func(size int) (pool, error) {
		if d.postgres.Pooling() == postgresdb.SessionPooling {
			size /= 2 // with the embedded Temporal's, they must fit into PgBouncer's default of 20
		}
		conns := boundedPool{d.postgres.Pool(session, size)}
		return d.newPool(conns, postgres.New(postgres.Config{Conn: conns}))
	}
	d.writer, err = open(postgresConnections)
	if err != nil {
		return err
	}
	d.reader = d.writer
	d.browser, err = open(browseConnections)
	return err
}

// borrowsSessions reports whether a pooler may give each transaction another session.
func (d *DB) borrowsSessions() bool {
	return d.OnPostgres() && d.postgres.Pooling() == postgresdb.TransactionPooling
}
