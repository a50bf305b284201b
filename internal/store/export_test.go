package store

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// CountRows counts the rows of every table.
func (s *Store) CountRows(t *testing.T) map[string]int64 {
	tables, err := s.reader.Migrator().GetTables()
	require.NoError(t, err)
	counts := map[string]int64{}
	for _, table := range tables {
		var n int64
		require.NoError(t, s.reader.Table(table).Count(&n).Error)
		counts[table] = n
	}
	return counts
}

// Synchronous returns the syncing level of SQLite's writing connection.
func (s *Store) Synchronous(t *testing.T) (level int) {
	require.NoError(t, s.writer.Raw("SELECT * FROM pragma_synchronous").Scan(&level).Error)
	return level
}
