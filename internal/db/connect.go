package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/postrider-dev/postrider/internal/db/sqlitedb"
)

const (
	sqliteReaders       = 4
	postgresConnections = 12
	browseConnections   = 4
	connectTimeout      = 5 * time.Second
)

// Every query of ours has an index in the order that it wants. Postgres would skip that index when its statistics
// mislead, as they do for a delivery queue that was empty a minute ago and for the one very busy endpoint.
// The timeout frees the endpoints that a vanished machine had locked.
const sessionSettings = `SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
SET idle_in_transaction_session_timeout = '20s'`

func (d *DB) connect() error {
	if d.OnPostgres() {
		return d.connectPostgres()
	}
	if err := d.connectSQLite(); err != nil {
		return fmt.Errorf("opening %s: %w", d.config.SQLiteFile, err)
	}
	return nil
}

func (d *DB) newPool(conns *sql.DB, size int, dialect gorm.Dialector) (pool, error) {
	conns.SetMaxOpenConns(size)
	conns.SetMaxIdleConns(size)
	orm, err := gorm.Open(dialect, &gorm.Config{
		Logger:                 logger.Discard, // it would print bound values
		SkipDefaultTransaction: true,
		NowFunc:                d.Now,
	})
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
		conns := sqlitedb.Open(d.config.SQLiteFile, options)
		return d.newPool(conns, size, sqlite.New(sqlite.Config{Conn: conns}))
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

func (d *DB) postgresConfig() (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(d.config.URL)
	if err != nil {
		// The parser's error may quote the password.
		return nil, errors.New("--database-url is not of the form postgres://user:password@host:5432/database")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	return config, nil
}

func (d *DB) connectPostgres() error {
	config, err := d.postgresConfig()
	if err != nil {
		return err
	}
	afterConnect := stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		conn.TypeMap().RegisterType(&pgtype.Type{
			Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
		})
		_, err := conn.Exec(ctx, sessionSettings)
		return err
	})
	open := func(size int) (pool, error) {
		conns := stdlib.OpenDB(*config, afterConnect)
		return d.newPool(conns, size, postgres.New(postgres.Config{Conn: conns}))
	}
	d.writer, err = open(postgresConnections)
	if err == nil {
		d.browser, err = open(browseConnections)
	}
	if err != nil {
		return fmt.Errorf("connecting to --database-url: %w", err)
	}
	d.reader = d.writer
	return nil
}
