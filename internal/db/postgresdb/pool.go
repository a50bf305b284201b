package postgresdb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// sessionPoolerIdle is how long an idle connection may keep one of a pooler's few sessions from its other clients.
const sessionPoolerIdle = 3 * time.Second

// Pool returns a pool that connects when it is first used.
func (c *Connector) Pool(session Session, size int) *sql.DB {
	pool := sql.OpenDB(poolConnector{c, session})
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	if c.pooling == SessionPooling {
		pool.SetConnMaxIdleTime(sessionPoolerIdle)
	}
	return pool
}

type poolConnector struct {
	*Connector
	session Session
}

func (poolConnector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c poolConnector) Connect(ctx context.Context) (driver.Conn, error) {
	host, err := c.host()
	if err != nil {
		return nil, err
	}
	// database/sql also connects in the background, with no deadline.
	ctx, cancel := context.WithTimeout(ctx, 2*host.ConnectTimeout)
	defer cancel()
	conn, err := stdlib.GetConnector(*host, stdlib.OptionAfterConnect(c.afterConnect), stdlib.OptionResetSession(refuseDropped)).Connect(ctx)
	if err != nil {
		return nil, err
	}
	if plain, ok := conn.(*stdlib.Conn); ok && c.pooling == TransactionPooling {
		return borrowingConn{stdlibConn: plain, begin: "BEGIN; " + c.session.forTransaction()}, nil
	}
	return conn, nil
}

func (c poolConnector) afterConnect(ctx context.Context, conn *pgx.Conn) error {
	conn.TypeMap().RegisterType(&pgtype.Type{
		Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
	})
	return c.setUp(ctx, conn, c.session)
}

// refuseDropped makes the pool take another connection.
func refuseDropped(_ context.Context, conn *pgx.Conn) error {
	if socketOf(conn).isDropped() {
		return driver.ErrBadConn
	}
	return nil
}

// Raw gives use the pgx connection under a connection of a Pool.
func Raw(conn *sql.Conn, use func(*pgx.Conn) error) error {
	return conn.Raw(func(raw any) error {
		under, ok := raw.(interface{ Conn() *pgx.Conn })
		if !ok {
			return errors.New("the connection is not pgx's")
		}
		return use(under.Conn())
	})
}

// Borrow begins a transaction that has the session's settings, on a connection of a Pool behind a pooler in transaction mode.
// The caller commits it with a statement.
func Borrow(ctx context.Context, conn *sql.Conn) error {
	return conn.Raw(func(raw any) error {
		borrowing, ok := raw.(borrowingConn)
		if !ok {
			return errors.New("the connection has a session of its own")
		}
		_, err := borrowing.BeginTx(ctx, driver.TxOptions{})
		return err
	})
}
