package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/gorm"
)

// writeInBulk is write for the busiest transactions. On Postgres their writes are held back until the next
// read or the commit, and then sent in one round trip. So fn must not look at RowsAffected.
func (s *Store) writeInBulk(ctx context.Context, sync syncing, fn func(tx *gorm.DB) error) error {
	if !s.onPostgres() {
		if sync == lightly {
			return s.writeLightly(ctx, fn)
		}
		return s.write(ctx, fn)
	}
	return againIfRaced(func() error {
		conn, err := s.pools[0].Conn(ctx)
		if err != nil {
			return err
		}
		defer conn.Close()
		p := &pipeline{Conn: conn}
		if p.held.Queue("BEGIN"); sync == lightly {
			p.held.Queue(asyncCommit)
		}
		tx := s.writer.WithContext(ctx)
		tx.Statement.ConnPool = p
		if err = fn(tx); err == nil {
			p.held.Queue("COMMIT")
			err = p.flush(ctx)
		}
		if err != nil {
			_ = conn.Raw(discardConn) // ending the session rolls back, whatever state it is in
		}
		return err
	})
}

// syncing is whether a commit waits for the disk.
type syncing bool

const (
	durably syncing = true
	lightly syncing = false
)

// pipeline is the connection that GORM sees.
type pipeline struct {
	*sql.Conn
	held pgx.Batch
}

func (p *pipeline) ExecContext(_ context.Context, query string, args ...any) (sql.Result, error) {
	for i, arg := range args {
		if id, ok := arg.(uuid.UUID); ok {
			args[i] = [16]byte(id) // else it is printed, only to be parsed again
		}
	}
	p.held.Queue(query, args...)
	return driver.RowsAffected(0), nil
}

func (p *pipeline) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if err := p.flush(ctx); err != nil {
		return nil, err
	}
	return p.Conn.QueryContext(ctx, query, args...)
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
