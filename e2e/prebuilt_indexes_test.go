package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheManualBuildsEveryLargeIndexBeforeAnUpgrade(t *testing.T) {
	t.Parallel()
	_, upgraded := restore(t, "testdata/format-1-postgres.zip")
	block := regexp.MustCompile("(?s)```sql\n(.*?)```").FindSubmatch(readAll(t, "../docs/operations.md"))
	require.NotNil(t, block)
	script := filepath.Join(t.TempDir(), "indexes.sql")
	require.NoError(t, os.WriteFile(script, block[1], 0o600))
	runScript(t, script, upgraded)
	prebuilt := largeIndexes(t, upgraded)

	for _, database := range []string{upgraded, testkit.Database(t)} {
		require.Zero(t, testkit.Command(t, "migrate", "--database-url", database).Run())
		require.Equal(t, prebuilt, largeIndexes(t, database))
	}
}

// largeIndexes returns the definitions of the indexes of the tables that grow with each event.
func largeIndexes(t *testing.T, database string) []string {
	definitions, err := testkit.Query[[]string](database,
		`SELECT array_agg(indexdef ORDER BY indexname) FROM pg_indexes WHERE tablename IN ('events', 'deliveries', 'attempts')`)
	require.NoError(t, err)
	require.NotEmpty(t, definitions)
	return definitions
}
