package postgres

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// lockHolder selects the process id of the session that has the embedded Temporal's lock, or 0. The key is that of every release.
const lockHolder = `SELECT COALESCE(max(pid), 0) FROM pg_locks WHERE locktype = 'advisory' AND granted
	AND (classid::bigint << 32 | objid::bigint) = x'74656d706f72616c'::bigint
	AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`

func TestTheEmbeddedTemporalStaysTheOnlyOneWhenPostgresRestarts(t *testing.T) {
	t.Parallel()
	postgres := newPostgres(t)
	url := postgres.Database(t)
	server := serve(t, url)

	// The newcomer gets to the restarted Postgres first.
	server.Freeze()
	postgres.Stop()
	postgres.Start(t)
	second := testkit.NewServer(t, "serve", "--database-url", url)
	second.Start()
	second.AwaitOutput("waiting to see whether that one still runs")
	server.Thaw()
	require.Equal(t, 1, second.Wait())
	require.Contains(t, second.Output(), "another process runs an embedded Temporal")
	delivers(t, server)

	server.Kill()
	delivers(t, server.Up())
	require.NotContains(t, server.Output(), "waiting to see", "an owner that died is not waited for")
}

func TestAnEmbeddedTemporalThatWasReplacedStops(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	start := func() *testkit.Process {
		temporal := testkit.Command(t, "temporal", "--database-url", url, "--temporal-listen", "127.0.0.1:0", "--ui-listen", "127.0.0.1:0")
		temporal.Start()
		temporal.AwaitOutput("started")
		return temporal
	}
	first := start()
	first.Freeze()
	require.NoError(t, testkit.Exec(url, "SELECT pg_terminate_backend(("+lockHolder+"))"))
	second := start()
	first.Thaw()
	require.Equal(t, 1, first.Wait())
	require.Contains(t, first.Output(), "another process runs an embedded Temporal")
	second.Stop()
}
