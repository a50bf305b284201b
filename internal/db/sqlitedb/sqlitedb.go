// Package sqlitedb opens SQLite with connections that keep their prepared statements.
// The driver alone parses every statement anew, which costs more than running most of them.
package sqlitedb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"net/url"
	"path/filepath"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"modernc.org/sqlite"
)

const statementsPerConn = 512

// EscapePath makes a file's path safe to put between "file:" and "?" in a DSN.
func EscapePath(path string) string {
	return (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath()
}

// Open returns a pool on the file at path. options are those of modernc.org/sqlite.
func Open(path string, options url.Values) *sql.DB {
	return sql.OpenDB(connector("file:" + EscapePath(path) + "?_time_format=sqlite&" + options.Encode()))
}

type connector string

func (connector) Driver() driver.Driver { return &sqlite.Driver{} }

func (dsn connector) Connect(context.Context) (driver.Conn, error) {
	opened, err := dsn.Driver().Open(string(dsn))
	if err != nil {
		return nil, err
	}
	inner, ok := opened.(driverConn)
	if !ok {
		return nil, fmt.Errorf("the SQLite driver's %T lacks a method that is needed", opened)
	}
	kept, err := simplelru.NewLRU(statementsPerConn, func(_ string, s *statement) { s.drop() })
	return &conn{driverConn: inner, kept: kept}, err
}

type driverConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.QueryerContext
	driver.Pinger
	driver.Validator
}

type driverStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

// conn ignores cancellation: the driver would start a goroutine for each statement to watch
// for it, and an interrupted connection is thrown away with all that it has prepared.
// database/sql never uses one connection from two goroutines at once.
type conn struct {
	driverConn
	kept *simplelru.LRU[string, *statement]
}

type statement struct {
	driverStmt
	reading, dropped bool
}

// drop closes the statement, or leaves that to the rows that are still open on it.
func (s *statement) drop() {
	s.dropped = true
	if !s.reading {
		_ = s.Close() // finalizing only repeats the error of the last run
	}
}

func (c *conn) statement(query string) (*statement, error) {
	if s, ok := c.kept.Get(query); ok {
		return s, nil
	}
	prepared, err := c.Prepare(query)
	if err != nil {
		return nil, err
	}
	inner, ok := prepared.(driverStmt)
	if !ok {
		return nil, fmt.Errorf("the SQLite driver's %T lacks a method that is needed", prepared)
	}
	s := &statement{driverStmt: inner}
	c.kept.Add(query, s)
	return s, nil
}

// CheckNamedValue stores times in UTC, since SQLite compares them as text.
func (c *conn) CheckNamedValue(arg *driver.NamedValue) (err error) {
	arg.Value, err = driver.DefaultParameterConverter.ConvertValue(arg.Value)
	if t, ok := arg.Value.(time.Time); ok {
		arg.Value = t.UTC()
	}
	return err
}

func (c *conn) BeginTx(_ context.Context, options driver.TxOptions) (driver.Tx, error) {
	return c.driverConn.BeginTx(context.Background(), options)
}

func (c *conn) ExecContext(_ context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	s, err := c.statement(query)
	if err != nil {
		return nil, err
	}
	return s.ExecContext(context.Background(), args)
}

func (c *conn) QueryContext(_ context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	s, err := c.statement(query)
	if err != nil {
		return nil, err
	}
	if s.reading {
		return c.driverConn.QueryContext(context.Background(), query, args)
	}
	inner, err := s.QueryContext(context.Background(), args)
	if err != nil {
		return nil, err
	}
	s.reading = true
	return &rows{Rows: inner, of: s}, nil
}

func (c *conn) Close() error {
	c.kept.Purge()
	return c.driverConn.Close()
}

type rows struct {
	driver.Rows
	of *statement
}

func (r *rows) Close() error {
	err := r.Rows.Close()
	r.of.reading = false
	if r.of.dropped {
		r.of.drop()
	}
	return err
}
