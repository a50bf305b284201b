package postgresdb

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// Pooling says for how long a connection of ours keeps its session in Postgres.
type Pooling string

// With TransactionPooling, each transaction may have another session, which other clients use too.
const (
	Direct             Pooling = "none"
	SessionPooling     Pooling = "session"
	TransactionPooling Pooling = "transaction"
)

// detectPooling changes nothing in any session. A pooler makes up the process id that it greets a client with.
// It is in transaction mode if a client's session changes, or if two clients get the same one.
func detectPooling(ctx context.Context, first *pgx.Conn, host *pgx.ConnConfig) (Pooling, error) {
	pid, err := backendPID(ctx, first)
	if err != nil || pid == first.PgConn().PID() {
		return Direct, err
	}
	if _, err := first.Exec(ctx, "BEGIN"); err != nil {
		return "", err // a pooler in statement mode refuses
	}
	if _, err := first.Exec(ctx, "ROLLBACK"); err != nil {
		return "", err
	}
	second, err := connect(ctx, host)
	if err != nil {
		return "", err
	}
	defer Disconnect(second)
	// The turns are uneven, so that a pooler that hands its sessions out in rotation shows it too.
	const rounds = 6
	for range rounds {
		for _, conn := range []*pgx.Conn{second, first, first} {
			now, err := backendPID(ctx, conn)
			if err != nil {
				return "", err
			}
			if (now == pid) != (conn == first) {
				return TransactionPooling, nil
			}
		}
	}
	return SessionPooling, nil
}

func backendPID(ctx context.Context, conn *pgx.Conn) (uint32, error) {
	var pid uint32
	err := conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeExec).Scan(&pid)
	return pid, err
}

// borrowingConn is a connection through a pooler in transaction mode. Settings last only for a transaction
// there, so it makes them in each, and puts a lone statement in a transaction too.
type borrowingConn struct {
	*stdlibConn
	// begin starts a transaction that has the settings.
	begin string
}

// stdlibConn lets the embedded connection's method Conn be promoted, which a field of that name would hide.
type stdlibConn = stdlib.Conn

func (c borrowingConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if options != (driver.TxOptions{}) {
		return nil, fmt.Errorf("a transaction with options: %w", errors.ErrUnsupported)
	}
	if _, err := c.Conn().Exec(ctx, c.begin); err != nil {
		return nil, err
	}
	return borrowedTx{c.Conn()}, nil
}

func (c borrowingConn) inTransaction() bool { return c.Conn().PgConn().TxStatus() != 'I' }

func (c borrowingConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if c.inTransaction() {
		return c.stdlibConn.ExecContext(ctx, query, args)
	}
	tx, err := c.BeginTx(ctx, driver.TxOptions{})
	if err != nil {
		return nil, err
	}
	result, err := c.stdlibConn.ExecContext(ctx, query, args)
	return result, finish(tx, err)
}

func (c borrowingConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if c.inTransaction() {
		return c.stdlibConn.QueryContext(ctx, query, args)
	}
	tx, err := c.BeginTx(ctx, driver.TxOptions{})
	if err != nil {
		return nil, err
	}
	rows, err := c.stdlibConn.QueryContext(ctx, query, args)
	if err != nil {
		return nil, finish(tx, err)
	}
	return borrowedRows{Rows: rows, tx: tx}, nil
}

// finish commits, or rolls back after an error.
func finish(tx driver.Tx, err error) error {
	if err != nil {
		_ = tx.Rollback() // if this fails, the pool drops the connection
		return err
	}
	return tx.Commit()
}

// borrowedTx needs no context: the socket's own limit bounds it.
type borrowedTx struct{ conn *pgx.Conn }

func (tx borrowedTx) Commit() error {
	tag, err := tx.conn.Exec(context.Background(), "COMMIT")
	if err == nil && tag.String() == "ROLLBACK" {
		return pgx.ErrTxCommitRollback
	}
	return err
}

func (tx borrowedTx) Rollback() error {
	_, err := tx.conn.Exec(context.Background(), "ROLLBACK")
	return err
}

// borrowedRows end their transaction when they are closed.
type borrowedRows struct {
	driver.Rows
	tx driver.Tx
}

func (r borrowedRows) Close() error { return finish(r.tx, r.Rows.Close()) }
