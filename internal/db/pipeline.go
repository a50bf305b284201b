package db

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

// Query is a call of Find or Pluck that is yet to be made.
type Query func(tx *gorm.DB) *gorm.DB

// ReadAll makes queries in order, outside a transaction. On Postgres they share a round trip.
func (d *DB) ReadAll(ctx context.Context, queries ...Query) error {
	if !d.OnPostgres() {
		return Fetch(d.Read(ctx), queries...)
	}
	return d.withPipeline(ctx, false, func(tx *gorm.DB) error { return Fetch(tx, queries...) })
}

// Fetch makes queries in order. In a pipeline they share a round trip, and each still
// sees what was committed while the one before it waited for a lock.
func Fetch(tx *gorm.DB, queries ...Query) error {
	if err := FetchLater(tx, queries...); err != nil {
		return err
	}
	if p, pipelined := tx.Statement.ConnPool.(*pipeline); pipelined {
		return p.flush(tx.Statement.Context)
	}
	return nil
}

// FetchLater is Fetch for results that are not needed before the transaction ends.
func FetchLater(tx *gorm.DB, queries ...Query) error {
	p, pipelined := tx.Statement.ConnPool.(*pipeline)
	if pipelined {
		tx = tx.Session(&gorm.Session{DryRun: true})
	}
	for _, query := range queries {
		built := query(tx)
		if built.Error != nil {
			return built.Error
		}
		if !pipelined {
			continue
		}
		p.buffer(built.Statement.SQL.String(), built.Statement.Vars).Query(func(rows pgx.Rows) error {
			if err := rows.Err(); err != nil {
				return err // GORM would ask for columns, which a failed query does not have
			}
			gorm.Scan(pipelinedRows{rows}, built, 0)
			return built.Error
		})
	}
	return nil
}

// withPipeline gives fn a pipeline to Postgres, and then sends the statements that are still buffered.
// If atomic is set, they are all one transaction.
func (d *DB) withPipeline(ctx context.Context, atomic bool, fn func(tx *gorm.DB) error) error {
	conn, err := d.writer.conns.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	p := &pipeline{Conn: conn}
	tx := d.writer.orm.WithContext(ctx)
	tx.Statement.ConnPool = p
	switch {
	case d.borrowsSessions():
		atomic = true
		err = postgresdb.Borrow(ctx, conn)
	case atomic:
		p.buffer("BEGIN", nil)
	}
	if err == nil {
		err = fn(tx)
	}
	if err == nil && atomic {
		p.buffer("COMMIT", nil)
	}
	if err == nil {
		err = p.flush(ctx)
	}
	if err != nil {
		_ = conn.Raw(discardConn) // ending the session rolls back, whatever state it is in
	}
	return err
}

// pipeline is a connection that buffers statements until a result is needed, and then sends them together.
type pipeline struct {
	*sql.Conn
	buffered pgx.Batch
}

func (p *pipeline) buffer(statement string, args []any) *pgx.QueuedQuery {
	for i, arg := range args {
		if id, ok := arg.(uuid.UUID); ok {
			args[i] = [16]byte(id) // otherwise it is printed, only to be parsed again
		}
	}
	return p.buffered.Queue(statement, args...)
}

func (p *pipeline) ExecContext(_ context.Context, statement string, args ...any) (sql.Result, error) {
	p.buffer(statement, args)
	return driver.RowsAffected(0), nil
}

func (p *pipeline) QueryContext(ctx context.Context, statement string, args ...any) (*sql.Rows, error) {
	if err := p.flush(ctx); err != nil {
		return nil, err
	}
	return p.Conn.QueryContext(ctx, statement, args...)
}

func (p *pipeline) QueryRowContext(context.Context, string, ...any) *sql.Row {
	panic("Row cannot report a failure of the writes before it; use Find")
}

func (p *pipeline) flush(ctx context.Context) error {
	if p.buffered.Len() == 0 {
		return nil
	}
	defer func() { p.buffered = pgx.Batch{} }()
	return postgresdb.Raw(p.Conn, func(conn *pgx.Conn) error { return conn.SendBatch(ctx, &p.buffered).Close() })
}

// pipelinedRows lets GORM read pgx's rows.
type pipelinedRows struct{ pgx.Rows }

func (r pipelinedRows) Columns() ([]string, error) {
	return collect.Map(r.FieldDescriptions(), func(f pgconn.FieldDescription) string { return f.Name }), nil
}

// ColumnTypes is called only for a scan into a map.
func (pipelinedRows) ColumnTypes() ([]*sql.ColumnType, error) { return nil, errors.ErrUnsupported }

func (r pipelinedRows) Close() error {
	r.Rows.Close()
	return r.Err()
}
