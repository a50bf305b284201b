package db

import (
	"fmt"
	"math/bits"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// PageSize is how many rows a long job handles in one query or transaction, so that it holds up nobody for long.
const PageSize = 256

// RowLock locks the rows that a query finds, but leaves foreign keys free to point at them.
// SQLite, with its one writer, drops the clause.
var RowLock = clause.Locking{Strength: "NO KEY UPDATE"}

// In returns the distinct values for an IN list. The last is repeated up to a
// power of two, so that few different statements need preparing.
func In[T comparable](values []T) []T {
	seen := make(map[T]bool, len(values))
	distinct := make([]T, 0, len(values))
	for _, value := range values {
		if !seen[value] {
			seen[value] = true
			distinct = append(distinct, value)
		}
	}
	for bits.OnesCount(uint(len(distinct))) > 1 {
		distinct = append(distinct, distinct[len(distinct)-1])
	}
	return distinct
}

// InSubquery is the condition "column IN (subquery)". Postgres would take that spelling for a join, and keep a plan
// that it made while the tables were small.
func (d *DB) InSubquery(column, subquery string) string {
	if d.OnPostgres() {
		return column + " = ANY (ARRAY(" + subquery + "))"
	}
	return column + " IN (" + subquery + ")"
}

// UseIndex tells SQLite which index to use. It keeps no statistics here, and would
// take any that saves a sort. Postgres chooses for itself.
func (d *DB) UseIndex(query *gorm.DB, table, index string) *gorm.DB {
	if d.OnPostgres() {
		return query
	}
	query = query.Table(table + " INDEXED BY " + index)
	query.Statement.Table = table
	return query
}

// maxChunk is small because SQLite's driver takes quadratic time to bind a statement.
const maxChunk = 16

// Insert writes rows in chunks whose sizes are powers of two, so that few different statements need preparing.
func Insert[T any](tx *gorm.DB, rows []T) error {
	tx = tx.Session(&gorm.Session{})
	for len(rows) > 0 {
		n := min(1<<(bits.Len(uint(len(rows)))-1), maxChunk)
		if result := tx.Create(rows[:n]); result.Error != nil {
			return fmt.Errorf("inserting into %s: %w", result.Statement.Table, result.Error)
		}
		rows = rows[n:]
	}
	return nil
}

// Upsert inserts rows, and for those whose key exists changes only the given columns. It is the
// one statement that updates many rows, each differently, on both databases.
func Upsert[T any](tx *gorm.DB, rows []T, key string, columns ...string) error {
	onConflict := clause.OnConflict{Columns: []clause.Column{{Name: key}}, DoUpdates: clause.AssignmentColumns(columns)}
	return Insert(tx.Clauses(onConflict), rows)
}

// Delete deletes the rows of T's table whose column is among ids.
func Delete[T any](tx *gorm.DB, column string, ids []uuid.UUID) error {
	if len(ids) == 0 {
		return nil
	}
	if result := tx.Where(column+" IN ?", In(ids)).Delete(new(T)); result.Error != nil {
		return fmt.Errorf("deleting from %s: %w", result.Statement.Table, result.Error)
	}
	return nil
}

// Copy copies every row of T's table to another database, in the given order, and returns how many there were.
func Copy[T any](from, to *gorm.DB, order string) (int, error) {
	rows, err := from.Model(new(T)).Order(order).Rows()
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	var chunk []*T
	count := 0
	for rows.Next() {
		row := new(T)
		if err := from.ScanRows(rows, row); err != nil {
			return count, err
		}
		chunk = append(chunk, row)
		count++
		if len(chunk) < maxChunk {
			continue
		}
		if err := Insert(to, chunk); err != nil {
			return count, err
		}
		chunk = nil
	}
	if err := rows.Err(); err != nil {
		return count, err
	}
	return count, Insert(to, chunk)
}
