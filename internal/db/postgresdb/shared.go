package postgresdb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
)

// SharedPool is one budget of connections for many handles, which their users open and close as they like.
// Its connections need sessions of their own.
type SharedPool struct{ pool *pgxpool.Pool }

// SharedPool returns a pool that connects when it is first used.
func (c *Connector) SharedPool(session Session, size int32) (*SharedPool, error) {
	// pgxpool takes only settings that it has parsed. BeforeConnect replaces them.
	config, err := pgxpool.ParseConfig(c.config.URL)
	if err != nil {
		return nil, explainParsing(c.config.Flag, err)
	}
	config.MaxConns = size
	if c.pooling == SessionPooling {
		config.MaxConnIdleTime = sessionPoolerIdle
		config.HealthCheckPeriod = sessionPoolerIdle
	}
	config.BeforeConnect = func(_ context.Context, settings *pgx.ConnConfig) error {
		host, err := c.host()
		if err == nil {
			*settings = *host
		}
		return err
	}
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error { return c.setUp(ctx, conn, session) }
	config.PrepareConn = func(_ context.Context, conn *pgx.Conn) (bool, error) { return !socketOf(conn).isDropped(), nil }
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, fmt.Errorf("making a pool: %w", err)
	}
	return &SharedPool{pool}, nil
}

// Handle returns a handle that takes a connection from the pool for each statement or transaction.
func (p *SharedPool) Handle() *sql.DB {
	handle := sql.OpenDB(boundedConnector{stdlib.GetPoolConnector(p.pool)})
	handle.SetMaxIdleConns(0)
	return handle
}

// Close waits for the connections that are in use, and closes all.
func (p *SharedPool) Close() { p.pool.Close() }

type boundedConnector struct{ driver.Connector }

func (c boundedConnector) Connect(ctx context.Context) (driver.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, PoolWait)
	defer cancel()
	return c.Connector.Connect(ctx)
}
