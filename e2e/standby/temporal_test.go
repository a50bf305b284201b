package standby

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	// The keys of the owner's lock, which is that of every release, and of the lock that its sessions on the store share.
	ownerLock = "x'74656d706f72616c'::bigint"
	storeLock = ownerLock + " + 1"

	storeSessions = `SELECT COALESCE(array_agg(pid), '{}') FROM pg_locks WHERE locktype = 'advisory'
	AND (classid::bigint << 32 | objid::bigint) = ` + storeLock + `
	AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`
)

func TestWorkersFollowATakeoverFromAnOwnerThatIsCutOff(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	relay, relayed := testkit.RelayDatabase(t, url)
	first := startTemporal(t, relayed, standby)
	testkit.Await(t, "an owner", first.ready)
	second := startTemporal(t, url, standby)
	second.requireStandby(t)
	server := testkit.Serve(t, "--database-url", url, "--temporal-address", second.address+","+first.address, retrySchedule)
	receiver := testkit.NewReceiver(t, http.StatusInternalServerError)
	server.Register(receiver.URL)
	waiting := awaitFailure(server)

	relay.BlackHole()
	receiver.Answer(http.StatusOK)
	meanwhile := server.Publish(`{}`)
	testkit.Await(t, "the takeover", second.ready)
	first.probes.Do(http.MethodGet, "/readyz", "").Is(http.StatusServiceUnavailable)
	require.False(t, listens(first.address), "an owner that is cut off keeps its clients")
	relay.Restore()
	server.AwaitStatus(waiting, "success")
	server.AwaitStatus(meanwhile, "success")
	first.AwaitOutput("will stand by again")
	first.requireStandby(t)

	second.Stop()
	testkit.Await(t, "the handover", first.ready)
	require.Contains(t, first.Output(), "there is no owner", "a clean stop is not waited for")
	server.AwaitStatus(server.Publish(`{}`), "success")
}

func TestAFrozenOwnerIsFencedAndOneStandbyWins(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	first := startTemporal(t, url)
	testkit.Await(t, "an owner", first.ready)
	a, b := startTemporal(t, url, standby), startTemporal(t, url, standby)
	a.requireStandby(t)
	b.requireStandby(t)

	first.Freeze()
	sessions, err := testkit.Query[[]int32](url, storeSessions)
	require.NoError(t, err)
	require.NotEmpty(t, sessions)
	owner, other := awaitOwner(t, a, b)
	alive, err := testkit.Query[[]int32](url, "SELECT array_agg(pid) FROM pg_stat_activity")
	require.NoError(t, err)
	for _, session := range sessions {
		require.NotContains(t, alive, session, "the frozen owner still has a session on the store")
	}

	// The lock is free when it thaws, and still it may not go on, nor write as it stops.
	other.Stop()
	owner.Stop()
	const lastWrite = `SELECT max(x::text::bigint) FROM (SELECT xmin FROM temporal.shards UNION ALL SELECT xmin FROM temporal.task_queues
	UNION ALL SELECT xmin FROM temporal.executions) AS written (x)`
	before, err := testkit.Query[int64](url, lastWrite)
	require.NoError(t, err)
	first.Thaw()
	require.Equal(t, 1, first.Wait())
	require.Contains(t, first.Output(), "lost its hold on the database")
	after, err := testkit.Query[int64](url, lastWrite)
	require.NoError(t, err)
	require.Equal(t, before, after)
}

func TestTheOwnerStaysThroughARestartAndAFailoverOfPostgres(t *testing.T) {
	t.Parallel()
	primary := testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"))
	direct := primary.Database(t)
	relay, url := testkit.RelayDatabase(t, direct)
	owner, other := awaitOwner(t, startTemporal(t, url, standby), startTemporal(t, url, standby))

	primary.Stop()
	testkit.Await(t, "/readyz to fail", func() bool { return !owner.ready() })
	primary.Start(t)
	testkit.Await(t, "the owner to return", owner.ready)

	replica := primary.Standby(t, testkit.Asynchronous)
	primary.Stop()
	testkit.Await(t, "/readyz to fail", func() bool { return !owner.ready() })
	relay.Retarget(replica.Address())
	replica.Promote(t)
	testkit.Await(t, "the owner to return", owner.ready)

	awaitLooks(t, url)
	other.requireStandby(t)
	require.NotContains(t, other.Output(), takingOver)
	require.Equal(t, 1, strings.Count(owner.Output(), "started version="), "the owner's server was restarted")
}

// The first release takes the lock on a plain session, which then stays idle.
func TestAnOwnerThatRenewsNothingIsNotTakenForFrozen(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	released, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer released.Close(context.Background())
	_, err = released.Exec(t.Context(), "SELECT pg_advisory_lock("+ownerLock+")")
	require.NoError(t, err)

	second := startTemporal(t, url, standby)
	second.AwaitOutput("does not renew its lock")
	awaitLooks(t, url)
	second.requireStandby(t)
	require.NoError(t, released.Ping(t.Context()))

	require.NoError(t, released.Close(t.Context()))
	second.AwaitOutput(takingOver)
}

func TestSettingsThatCannotWorkAreNamed(t *testing.T) {
	t.Parallel()
	for want, args := range map[string][]string{
		"--temporal-standby needs --database-url":  {"temporal", standby},
		"processes cannot share SQLite":            {"serve", standby},
		"does not run with --temporal-address":     {"serve", standby, "--temporal-address", testkit.FreeAddress(t)},
		`"127.0.0.1" is not of the form host:port`: {"serve", "--listen", "127.0.0.1:0", "--temporal-address", testkit.FreeAddress(t) + ",127.0.0.1"},
	} {
		command := testkit.Command(t, args...)
		require.Equal(t, 1, command.Run())
		require.Contains(t, command.Output(), want)
	}
}
