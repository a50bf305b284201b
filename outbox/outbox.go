// Package outbox publishes events inside the platform's own database transaction. It inserts a row into the table that
// `postrider outbox schema` describes, and a Postrider with --outbox-url sends the event if and only if the transaction commits.
//
// It imports no driver and no ORM.
package outbox

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"

	"github.com/postrider-dev/postrider/client"
)

// Dialect is a kind of database.
type Dialect string

// The dialects. MySQL is also MariaDB's.
const (
	Postgres Dialect = "postgres"
	MySQL    Dialect = "mysql"
)

const insertInto = `INSERT INTO postrider_outbox
	(org_id, event_type, data, event_id, source, entity_type, entity_id, ordering_key, channels, timestamp, deliver_at) VALUES `

var inserts = map[Dialect]string{
	Postgres: insertInto + "($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
	MySQL:    insertInto + "(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
}

// ErrNoTransaction refuses a pool or a connection. There the row would commit by itself, whatever became of the change that it tells of.
var ErrNoTransaction = errors.New("outbox: this is not a transaction; pass the one that makes the change")

// Tx is a [*sql.Tx], or a wrapper of one. With GORM it is tx.Statement.ConnPool.
type Tx interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// Insert adds events to a transaction of database/sql or GORM, in order. Each needs an organization, a type and data.
// After an error, roll the transaction back.
func Insert(ctx context.Context, tx Tx, dialect Dialect, events ...client.Event) error {
	// GORM's type does not tell a transaction from a pool, so the compiler cannot check this.
	if _, commits := tx.(driver.Tx); !commits {
		return ErrNoTransaction
	}
	statement, known := inserts[dialect]
	if !known {
		return fmt.Errorf("outbox: the dialect %q is neither %s nor %s", dialect, Postgres, MySQL)
	}
	return insertEach(events, func(values []any) error {
		_, err := tx.ExecContext(ctx, statement, values...)
		return err
	})
}

// PgxTx is a pgx.Tx. Tag is inferred.
type PgxTx[Tag any] interface {
	Exec(ctx context.Context, query string, args ...any) (Tag, error)
	Commit(ctx context.Context) error
}

// InsertPgx is [Insert] for a transaction of pgx.
func InsertPgx[Tag any](ctx context.Context, tx PgxTx[Tag], events ...client.Event) error {
	return insertEach(events, func(values []any) error {
		_, err := tx.Exec(ctx, inserts[Postgres], values...)
		return err
	})
}

func insertEach(events []client.Event, insert func(values []any) error) error {
	for i, event := range events {
		values, err := valuesOf(event)
		if err != nil {
			return fmt.Errorf("outbox: event %d: %w", i, err)
		}
		if err := insert(values); err != nil {
			return fmt.Errorf("outbox: inserting event %d: %w", i, err)
		}
	}
	return nil
}
