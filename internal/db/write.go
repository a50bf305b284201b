package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"gorm.io/gorm"
)

// Commit says whether a commit waits for the disk.
type Commit int

const (
	// Durable is for everything that a response or a record depends on.
	Durable Commit = iota
	// Asynchronous is for the queue's own bookkeeping, such as leases: if a power cut undoes it, the same work is done again.
	Asynchronous
)

const asynchronousCommit = "SET LOCAL synchronous_commit = off"

// Write runs fn in a durable transaction, and again if it lost a race. fn must be safe to run twice.
func (d *DB) Write(ctx context.Context, fn func(tx *gorm.DB) error) error {
	return accompanied(ctx, fn, func(fn func(tx *gorm.DB) error) error {
		return retryLostRaces(func() error { return d.writer.orm.WithContext(ctx).Transaction(fn) })
	})
}

func retryLostRaces(transaction func() error) (err error) {
	const tries = 4
	for range tries {
		err = transaction()
		if !lostRace(err) {
			break
		}
	}
	return err
}

// WriteAsync is Write with an Asynchronous commit.
func (d *DB) WriteAsync(ctx context.Context, fn func(tx *gorm.DB) error) error {
	if !d.OnPostgres() {
		return accompanied(ctx, fn, func(fn func(tx *gorm.DB) error) error { return d.writeSQLiteAsync(ctx, fn) })
	}
	return d.Write(ctx, func(tx *gorm.DB) error {
		if err := tx.Exec(asynchronousCommit).Error; err != nil {
			return err
		}
		return fn(tx)
	})
}

// WritePipelined is Write for the busiest transactions. On Postgres their writes are buffered until the next
// read or the commit, and then sent in one round trip. So fn must not look at RowsAffected.
func (d *DB) WritePipelined(ctx context.Context, commit Commit, fn func(tx *gorm.DB) error) error {
	switch {
	case d.OnPostgres():
		return accompanied(ctx, fn, func(fn func(tx *gorm.DB) error) error {
			return retryLostRaces(func() error { return d.writePostgresPipelined(ctx, commit, fn) })
		})
	case commit == Asynchronous:
		return d.WriteAsync(ctx, fn)
	default:
		return d.Write(ctx, fn)
	}
}

func (d *DB) writePostgresPipelined(ctx context.Context, commit Commit, fn func(tx *gorm.DB) error) error {
	return d.withPipeline(ctx, true, func(tx *gorm.DB) error {
		if commit == Asynchronous {
			tx.Exec(asynchronousCommit) // only buffered, so it cannot fail here
		}
		return fn(tx)
	})
}

// writeSQLiteAsync turns syncing down on SQLite's writing connection for one transaction.
func (d *DB) writeSQLiteAsync(ctx context.Context, fn func(tx *gorm.DB) error) error {
	conn, err := d.writer.conns.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx = context.WithoutCancel(ctx)
	if err := setSynchronous(ctx, conn, "normal"); err != nil {
		return err
	}
	session := d.writer.orm.WithContext(ctx)
	session.Statement.ConnPool = conn
	err = session.Transaction(fn)
	if restoreErr := setSynchronous(ctx, conn, "full"); restoreErr != nil {
		// No publish may commit on a connection that does not sync.
		return errors.Join(err, restoreErr, conn.Raw(discardConn))
	}
	return err
}

// setSynchronous prepares its statement each time: a pragma acts when it is prepared, so a cached one would do nothing.
func setSynchronous(ctx context.Context, conn *sql.Conn, level string) error {
	stmt, err := conn.PrepareContext(ctx, "PRAGMA synchronous = "+level)
	if err == nil {
		defer stmt.Close()
		_, err = stmt.ExecContext(ctx)
	}
	if err != nil {
		return fmt.Errorf("setting SQLite's syncing to %s: %w", level, err)
	}
	return nil
}
