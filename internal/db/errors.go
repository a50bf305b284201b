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

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	insufficientPrivilege = "42501"
	duplicateTable        = "42P07"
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

// Unavailable reports whether err means that the database is down, full, read-only or too busy, as opposed to a bug.
func Unavailable(err error) bool {
	if _, connecting := errors.AsType[*pgconn.ConnectError](err); connecting {
		return true // whatever reason the server gave, a refused login included
	}
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection, login, resources, operator intervention (a statement timeout is one) and system errors.
		classes := []string{"08", "28", "53", "57", "58"}
		// A read-only server, a transaction that was idle for too long, and a lock timeout.
		codes := []string{"25006", "25P03", "55P03"}
		return slices.Contains(classes, failure.Code[:2]) || slices.Contains(codes, failure.Code)
	}
	if failure, ok := errors.AsType[*sqlite.Error](err); ok {
		codes := []int{sqlitelib.SQLITE_BUSY, sqlitelib.SQLITE_FULL, sqlitelib.SQLITE_IOERR, sqlitelib.SQLITE_READONLY, sqlitelib.SQLITE_CANTOPEN}
		return slices.Contains(codes, failure.Code()&0xff)
	}
	_, network := errors.AsType[net.Error](err)
	lost := []error{
		driver.ErrBadConn, sql.ErrConnDone, pgconn.ErrConnClosed, io.EOF, io.ErrUnexpectedEOF, context.DeadlineExceeded,
		postgresdb.ErrSilent, postgresdb.ErrReadOnly,
	}
	return network || slices.ContainsFunc(lost, func(target error) bool { return errors.Is(err, target) })
}

// MustAffect returns a change's error, or ErrNotFound if it touched no row.
func MustAffect(result *gorm.DB) error {
	if result.Error == nil && result.RowsAffected == 0 {
		return ErrNotFound
	}
	return result.Error
}
