package db

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"
)

// ErrNotFound means that a query found no such row.
var ErrNotFound = gorm.ErrRecordNotFound

// discardConn, given to [sql.Conn.Raw], takes the connection out of its pool and closes it.
func discardConn(any) error { return driver.ErrBadConn }

// lostRace reports an error that another transaction caused, and that a second try resolves:
// a unique key or foreign key that changed under us, a serialization failure or a deadlock.
func lostRace(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains([]string{"23505", "23503", "40001", "40P01"}, failure.Code)
}

// Unavailable reports whether err means that the database is down or full, as opposed to a bug.
func Unavailable(err error) bool {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection, resources, operator intervention and system errors; and a read-only standby.
		return slices.Contains([]string{"08", "53", "57", "58"}, failure.Code[:2]) || failure.Code == "25006"
	}
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		return slices.Contains([]int{sqlitelib.SQLITE_BUSY, sqlitelib.SQLITE_FULL, sqlitelib.SQLITE_IOERR}, failure.Code()&0xff)
	}
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	_, network := errors.AsType[net.Error](err)
	lost := []error{driver.ErrBadConn, sql.ErrConnDone, pgconn.ErrConnClosed, io.EOF, io.ErrUnexpectedEOF, context.DeadlineExceeded}
	return connecting || network || slices.ContainsFunc(lost, func(target error) bool { return errors.Is(err, target) })
}

// MustAffect returns a change's error, or ErrNotFound if it touched no row.
func MustAffect(result *gorm.DB) error {
	if result.Error == nil && result.RowsAffected == 0 {
		return ErrNotFound
	}
	return result.Error
}
