package store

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

	"github.com/postrider-dev/postrider/internal/sqlitedb"
)

const (
	sqliteReaders       = 4
	postgresConnections = 16
	connectTimeout      = 5 * time.Second
)

// Every query here has an index in the order that it wants. Postgres would leave it when its statistics
// mislead, as they do for an outbox that was empty a minute ago and for the one very busy endpoint.
// The timeout frees the endpoints that a vanished machine had locked.
const sessionSettings = `SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
SET idle_in_transaction_session_timeout = '20s'`

func (s *Store) adopt(pool *sql.DB, size int, dialect gorm.Dialector) (*gorm.DB, error) {
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	s.pools = append(s.pools, pool)
	return gorm.Open(dialect, &gorm.Config{
		Logger:                 logger.Discard, // it would print bound values
		SkipDefaultTransaction: true,
		NowFunc:                s.Now,
	})
}

func (s *Store) connectSQLite(context.Context) error {
	// SQLite gives its side files the mode of the main one.
	file, err := os.OpenFile(s.config.SQLiteFile, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	open := func(size int, options url.Values) (*gorm.DB, error) {
		options.Add("_pragma", "busy_timeout(10000)")
		pool := sqlitedb.Open(s.config.SQLiteFile, options)
		db, err := s.adopt(pool, size, sqlite.New(sqlite.Config{Conn: pool}))
		if err != nil {
			return nil, fmt.Errorf("opening %s: %w", s.config.SQLiteFile, err)
		}
		return db, nil
	}
	s.writer, err = open(1, url.Values{"_txlock": {"immediate"}, "_pragma": {
		"journal_mode(wal)", "synchronous(full)", "foreign_keys(on)", "cache_size(-8000)", "temp_store(memory)", "wal_autocheckpoint(4000)",
	}})
	if err != nil {
		return err
	}
	s.reader, err = open(sqliteReaders, url.Values{"_pragma": {"query_only(on)"}})
	return err
}

func (s *Store) postgresConfig() (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(s.config.DatabaseURL)
	if err != nil {
		// The parser's error may quote the password.
		return nil, errors.New("--database-url is not of the form postgres://user:password@host:5432/database")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	return config, nil
}

func (s *Store) connectPostgres(context.Context) error {
	config, err := s.postgresConfig()
	if err != nil {
		return err
	}
	pool := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		conn.TypeMap().RegisterType(&pgtype.Type{
			Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
		})
		_, err := conn.Exec(ctx, sessionSettings)
		return err
	}))
	s.writer, err = s.adopt(pool, postgresConnections, postgres.New(postgres.Config{Conn: pool}))
	if err != nil {
		return fmt.Errorf("connecting to --database-url: %w", err)
	}
	s.reader = s.writer
	return nil
}
