package store

import (
	"context"
	"errors"

	"gorm.io/gorm"
)

// syncing is whether a commit waits for the disk.
type syncing bool

const (
	durably syncing = true
	// lightly is for slots and the outbox's marks: if a power cut takes them back, the same work is claimed again.
	lightly syncing = false
)

const asyncCommit = "SET LOCAL synchronous_commit = off"

// write runs fn in a transaction, and again if it lost a race. fn must be fit to run twice.
func (s *Store) write(ctx context.Context, fn func(tx *gorm.DB) error) error {
	return againIfRaced(func() error { return s.writer.WithContext(ctx).Transaction(fn) })
}

func againIfRaced(transaction func() error) (err error) {
	const tries = 4
	for range tries {
		if err = transaction(); !lostRace(err) {
			break
		}
	}
	return err
}

// writeLightly is write without waiting for the disk.
func (s *Store) writeLightly(ctx context.Context, fn func(tx *gorm.DB) error) error {
	if !s.onPostgres() {
		return s.writeSQLiteLightly(ctx, fn)
	}
	return s.write(ctx, func(tx *gorm.DB) error {
		if err := tx.Exec(asyncCommit).Error; err != nil {
			return err
		}
		return fn(tx)
	})
}

// writeInBulk is write for the busiest transactions. On Postgres their writes are held back until the next
// read or the commit, and then sent in one round trip. So fn must not look at RowsAffected.
func (s *Store) writeInBulk(ctx context.Context, sync syncing, fn func(tx *gorm.DB) error) error {
	switch {
	case s.onPostgres():
		return againIfRaced(func() error {
			return s.pipe(ctx, func(tx *gorm.DB) error {
				if tx.Exec("BEGIN"); sync == lightly {
					tx.Exec(asyncCommit)
				}
				if err := fn(tx); err != nil {
					return err
				}
				return tx.Exec("COMMIT").Error
			})
		})
	case sync == lightly:
		return s.writeLightly(ctx, fn)
	default:
		return s.write(ctx, fn)
	}
}

// writeSQLiteLightly runs fn on SQLite's writing connection with syncing turned down for the while.
func (s *Store) writeSQLiteLightly(ctx context.Context, fn func(tx *gorm.DB) error) error {
	conn, err := s.pools[0].Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	// A pragma acts when it is prepared, so it must not come from the statement cache.
	setSync := func(level string) error {
		stmt, err := conn.PrepareContext(context.WithoutCancel(ctx), "PRAGMA synchronous = "+level)
		if err != nil {
			return err
		}
		defer stmt.Close()
		_, err = stmt.ExecContext(context.WithoutCancel(ctx))
		return err
	}
	if err := setSync("normal"); err != nil {
		return err
	}
	session := s.writer.WithContext(context.WithoutCancel(ctx))
	session.Statement.ConnPool = conn
	err = session.Transaction(fn)
	if restoreErr := setSync("full"); restoreErr != nil {
		// No publish may commit on a connection that does not sync.
		return errors.Join(err, restoreErr, conn.Raw(discardConn))
	}
	return err
}
