package sqlitedb

import (
	"io"
	"reflect"

	"github.com/jmoiron/sqlx"
)

// PoolOf returns the pool that a handle of Temporal's SQLite plugin keeps in its private field db.
// It returns nil if the handle is built in any other way, as it may be in another version of Temporal.
func PoolOf(handle io.Closer) *sqlx.DB {
	value := reflect.Indirect(reflect.ValueOf(handle))
	if value.Kind() != reflect.Struct {
		return nil
	}
	field := value.FieldByName("db")
	if !field.IsValid() || field.Type() != reflect.TypeFor[*sqlx.DB]() {
		return nil
	}
	return (*sqlx.DB)(field.UnsafePointer())
}
