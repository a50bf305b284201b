package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/gorm"
)

// query is a call of Find or Pluck that is yet to be made.
type query func(db *gorm.DB) *gorm.DB

// readAll makes queries in order, outside a transaction. On Postgres they share a round trip.
func (s *Store) readAll(ctx context.Context, queries ...query) error {
	if !s.onPostgres() {
		return ask(s.read(ctx), queries...)
	}
	return s.pipe(ctx, func(db *gorm.DB) error { return ask(db, queries...) })
}

// ask makes queries in order. In a pipeline they share a round trip, and each still
// sees what was committed while the one before it waited for a lock.
func ask(db *gorm.DB, queries ...query) error {
	err := askLater(db, queries...)
	if p, piped := db.Statement.ConnPool.(*pipeline); piped && err == nil {
		return p.flush(db.Statement.Context)
	}
	return err
}

// askLater is ask for answers that are not needed before the transaction ends.
func askLater(db *gorm.DB, queries ...query) error {
	p, piped := db.Statement.ConnPool.(*pipeline)
	if piped {
		db = db.Session(&gorm.Session{DryRun: true})
	}
	for _, q := range queries {
		asked := q(db)
		if asked.Error != nil {
			return asked.Error
		}
		if piped {
			p.hold(asked.Statement.SQL.String(), asked.Statement.Vars).Query(func(rows pgx.Rows) error {
				if err := rows.Err(); err != nil {
					return err // such rows have no columns to ask for
				}
				gorm.Scan(pipedRows{rows}, asked, 0)
				return asked.Error
			})
		}
	}
	return nil
}

// pipe gives fn a pipeline to Postgres, and then sends what it still holds.
func (s *Store) pipe(ctx context.Context, fn func(db *gorm.DB) error) error {
	conn, err := s.pools[0].Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	p, db := &pipeline{Conn: conn}, s.writer.WithContext(ctx)
	db.Statement.ConnPool = p
	if err = fn(db); err == nil {
		err = p.flush(ctx)
	}
	if err != nil {
		_ = conn.Raw(discardConn) // ending the session rolls back, whatever state it is in
	}
	return err
}

// pipeline is a connection that holds statements back until an answer is needed, and then sends them together.
type pipeline struct {
	*sql.Conn
	held pgx.Batch
}

func (p *pipeline) hold(statement string, args []any) *pgx.QueuedQuery {
	for i, arg := range args {
		if id, ok := arg.(uuid.UUID); ok {
			args[i] = [16]byte(id) // else it is printed, only to be parsed again
		}
	}
	return p.held.Queue(statement, args...)
}

func (p *pipeline) ExecContext(_ context.Context, statement string, args ...any) (sql.Result, error) {
	p.hold(statement, args)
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
	if p.held.Len() == 0 {
		return nil
	}
	defer func() { p.held = pgx.Batch{} }()
	return p.Raw(func(raw any) error {
		conn, ok := raw.(*stdlib.Conn)
		if !ok {
			return errors.New("the connection is not pgx's")
		}
		return conn.Conn().SendBatch(ctx, &p.held).Close()
	})
}

// pipedRows lets GORM read pgx's rows.
type pipedRows struct{ pgx.Rows }

func (r pipedRows) Columns() ([]string, error) {
	return pluck(r.FieldDescriptions(), func(f pgconn.FieldDescription) string { return f.Name }), nil
}

// ColumnTypes is asked only for a scan into a map.
func (pipedRows) ColumnTypes() ([]*sql.ColumnType, error) { return nil, errors.ErrUnsupported }

func (r pipedRows) Close() error {
	r.Rows.Close()
	return r.Err()
}
