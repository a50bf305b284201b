package db_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func TestSeveralProcessesMayMigrateAtOnce(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	rig.Concurrently(4, func(int) {
		opened, err := db.Open(t.Context(), db.Config{URL: database})
		if assert.NoError(t, err) {
			records, err := store.Open(t.Context(), opened, nil)
			assert.NoError(t, err)
			_, err = records.DefaultOrganization(t.Context())
			assert.NoError(t, err)
			assert.NoError(t, opened.Close())
		}
	})
}

func TestADatabaseOfANewerReleaseIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	require.NoError(t, testkit.Exec(r.Options.DatabaseURL, "INSERT INTO postrider_migrations (version_id, is_applied) VALUES (999, true)"))
	_, err := r.OpenWithKeys(testkit.EncryptionKey)
	require.ErrorContains(t, err, "format version 999")
}

func TestAPathWithOddCharactersIsOneFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := rig.New(t, rig.Options{SQLiteFile: filepath.Join(dir, "a b?c#d%20.db")})
	r.Register(rig.Nowhere)
	files, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	require.Len(t, files, 3, "the file, its log and its index")
}

func TestAnAsynchronousCommitLeavesTheNextOneDurable(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		query, durable := "SELECT CAST(synchronous AS text) FROM pragma_synchronous", "2"
		if r.DB.OnPostgres() {
			query, durable = "SHOW synchronous_commit", "on"
		}
		var level []string
		readLevel := func(tx *gorm.DB) error { return tx.Raw(query).Find(&level).Error }
		for range 3 {
			require.NoError(t, r.DB.WriteAsync(t.Context(), readLevel))
			require.NotEqual(t, []string{durable}, level)
			require.NoError(t, r.DB.WritePipelined(t.Context(), db.Asynchronous, readLevel))
			require.NotEqual(t, []string{durable}, level)
			require.NoError(t, r.DB.WritePipelined(t.Context(), db.Durable, readLevel))
			require.Equal(t, []string{durable}, level)
		}
	})
}
