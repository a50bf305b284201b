package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

// pool is a pool of connections, and GORM on top of it.
type pool struct {
	conns boundedPool
	orm   *gorm.DB
}

// boundedPool limits the wait for a free connection, whatever the caller's context. What is then done with
// the connection has limits of its own. It is a gorm.ConnPool.
type boundedPool struct{ *sql.DB }

// Conn takes a connection out of the pool until it is closed.
func (p boundedPool) Conn(ctx context.Context) (*sql.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, postgresdb.PoolWait)
	defer cancel()
	conn, err := p.DB.Conn(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("waiting for a connection to the database: %w", err)
	}
	return conn, err
}

// releaseAfterUse returns conn to its pool once its rows or its transaction have ended, which Close waits for.
func releaseAfterUse(conn *sql.Conn) { go conn.Close() }

func (p boundedPool) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	conn, err := p.Conn(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.ExecContext(ctx, query, args...)
}

func (p boundedPool) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	conn, err := p.Conn(ctx)
	if err != nil {
		return nil, err
	}
	defer releaseAfterUse(conn)
	return conn.QueryContext(ctx, query, args...)
}

func (p boundedPool) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	conn, err := p.Conn(ctx)
	if err != nil {
		// Only database/sql can make a Row that holds an error.
		expired, cancel := context.WithTimeout(ctx, 0)
		defer cancel()
		return p.DB.QueryRowContext(expired, query, args...)
	}
	defer releaseAfterUse(conn)
	return conn.QueryRowContext(ctx, query, args...)
}

func (p boundedPool) BeginTx(ctx context.Context, options *sql.TxOptions) (*sql.Tx, error) {
	conn, err := p.Conn(ctx)
	if err != nil {
		return nil, err
	}
	defer releaseAfterUse(conn)
	return conn.BeginTx(ctx, options)
}
