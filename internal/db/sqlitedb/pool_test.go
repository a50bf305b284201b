package sqlitedb

import (
	"database/sql"
	"io"
	"testing"

	"github.com/jmoiron/sqlx"
	"github.com/stretchr/testify/require"
)

type handle[T any] struct {
	io.Closer
	db T
}

type closerFunc func() error

func (f closerFunc) Close() error { return f() }

func TestAPoolIsFoundOnlyWhereItIsExpected(t *testing.T) {
	pool := &sqlx.DB{}
	require.Same(t, pool, PoolOf(&handle[*sqlx.DB]{db: pool}))

	require.Nil(t, PoolOf(&handle[*sql.DB]{db: &sql.DB{}}), "another type")
	require.Nil(t, PoolOf(io.NopCloser(nil)), "no such field")
	require.Nil(t, PoolOf(closerFunc(nil)), "no struct")
}
