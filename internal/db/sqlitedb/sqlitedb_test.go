package sqlitedb

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func begin(t *testing.T) *sql.Tx {
	db := Open(filepath.Join(t.TempDir(), "test.db"), nil)
	tx, err := db.Begin()
	require.NoError(t, err)
	t.Cleanup(func() {
		require.NoError(t, tx.Commit())
		require.NoError(t, db.Close())
	})
	return tx
}

func TestOpenRowsSurviveTheirStatementsReuseAndEviction(t *testing.T) {
	tx := begin(t)
	const query = "SELECT value FROM json_each(?)"
	rows, err := tx.Query(query, "[1,2,3]")
	require.NoError(t, err)
	defer rows.Close()
	var seen []int
	for rows.Next() {
		var outer, inner int
		require.NoError(t, rows.Scan(&outer))
		require.NoError(t, tx.QueryRow(query, "[9]").Scan(&inner))
		seen = append(seen, outer, inner)
		for i := range statementsPerConn {
			require.NoError(t, tx.QueryRow(fmt.Sprint("SELECT ", i)).Scan(&inner))
		}
	}
	require.NoError(t, rows.Err())
	require.Equal(t, []int{1, 9, 2, 9, 3, 9}, seen)
}

func TestTimesCompareAsInstantsWhateverTheirZone(t *testing.T) {
	earlier := time.Date(2026, 1, 5, 9, 0, 0, 0, time.FixedZone("", 2*3600))
	var ordered bool
	require.NoError(t, begin(t).QueryRow("SELECT ? < ?", &earlier, earlier.UTC().Add(time.Microsecond)).Scan(&ordered))
	require.True(t, ordered)
}
