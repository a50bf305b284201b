package postgres

import (
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestDeliveriesGoOnAfterASilentFailover(t *testing.T) {
	t.Parallel()
	primary := newPostgres(t)
	relay, url := testkit.RelayDatabase(t, primary.Database(t))
	server := testkit.Serve(t, "--database-url", url, "--retry-schedule", "3s,3s,3s,3s")
	standby := primary.Standby(t, testkit.Synchronous)
	receiver := testkit.NewReceiver(t, http.StatusServiceUnavailable)
	server.Register(receiver.URL)
	waiting := publish(t, server)
	server.AwaitStatus(waiting, "failed")

	relay.BlackHole()
	receiver.Answer(http.StatusOK)
	server.Do(http.MethodGet, "deliveries", "").Is(http.StatusServiceUnavailable)
	awaitNotReady(t, server)
	server.AwaitOutput("the database does not respond")

	primary.Kill()
	standby.Promote(t)
	relay.Retarget(standby.Address())
	relay.Restore()
	delivers(t, server)
	server.AwaitStatus(waiting, "success")
	require.Equal(t, 1, strings.Count(server.Output(), `the database is available again" address=`), "the watchdog reports one outage")
	refused(t, []string{"--database-url", url}, "another process runs an embedded Temporal")
}

func TestBothPostriderAndTemporalFollowToAnotherHost(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	first, _ := testkit.RelayDatabase(t, database)
	second, _ := testkit.RelayDatabase(t, database)
	first.Stop()
	server := serve(t, testkit.URLAt(t, database, first.Address(), second.Address()))
	delivers(t, server)

	first.Start()
	second.Stop()
	delivers(t, server)

	// The sessions of these connections stay in Postgres, and one of them has Temporal's lock.
	holder := query[int](t, database, lockHolder)
	second.Start()
	first.BlackHole()
	delivers(t, server)
	testkit.Await(t, "the lock to be taken again", func() bool {
		now := query[int](t, database, lockHolder)
		return now != 0 && now != holder
	})
	server.Stop()
}

func TestAServerIsNotReadyWhilePostgresIsReadOnly(t *testing.T) {
	t.Parallel()
	postgres := newPostgres(t)
	server := serve(t, postgres.Database(t))
	postgres.ReadOnly(t)
	awaitNotReady(t, server)
	require.Zero(t, server.Metric("postrider_database_up"))
	server.Post("events", testkit.Event(`{}`)).Is(http.StatusServiceUnavailable)
	server.AwaitOutput("the database is read-only")

	postgres.Writable(t)
	server.AwaitReady()
	server.AwaitOutput("the database is available again")
	require.EqualValues(t, 1, server.Metric("postrider_database_up"))
	delivers(t, server)
}

func TestAServerIsNotReadyWhileSQLiteCannotWrite(t *testing.T) {
	t.Parallel()
	prlimit, err := exec.LookPath("prlimit")
	if err != nil {
		testkit.Missing(t, "prlimit")
	}
	server := serve(t, "")
	// A limit on the size of the server's files fails its writes as a full disk does.
	limitFiles := func(bytes string) {
		out, err := exec.Command(prlimit, "--pid", strconv.Itoa(server.PID()), "--fsize="+bytes+":").CombinedOutput()
		require.NoError(t, err, string(out))
	}
	limitFiles("1024")
	awaitNotReady(t, server)
	require.Zero(t, server.Metric("postrider_database_up"))
	server.Post("events", testkit.Event(`{}`)).Is(http.StatusServiceUnavailable)

	limitFiles("unlimited")
	server.AwaitReady()
	delivers(t, server)
}

func TestAServerWaitsForPostgresButNotForItsPassword(t *testing.T) {
	t.Parallel()
	postgres := newPostgres(t, testkit.WithPassword("hunter2"))
	url := postgres.Database(t)
	postgres.Stop()
	server := testkit.NewServer(t, "serve", "--database-url", url)
	for _, process := range []*testkit.Process{server.Process, testkit.Command(t, "temporal", "--database-url", url)} {
		process.Start()
		process.AwaitOutput("waiting for the database")
		process.Stop()
	}
	require.Equal(t, 1, testkit.Command(t, "migrate", "--database-url", url).Run(), "a command does not wait")

	server.Start()
	testkit.Await(t, "the server to wait again", func() bool { return strings.Count(server.Output(), "waiting for the database") >= 2 })
	postgres.Start(t)
	server.AwaitReady()
	server.Register(testkit.NewReceiver(t, http.StatusOK).URL)

	changed := strings.Replace(url, "hunter2", "other", 1)
	require.NoError(t, testkit.Exec(url, "ALTER USER postgres PASSWORD 'other'"))
	require.NoError(t, testkit.Exec(changed, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'postrider%'"))
	server.AwaitOutput("password authentication failed")
	for range 20 { // more than the pool had connections
		server.Post("events", testkit.Event(`{}`)).Is(http.StatusServiceUnavailable)
	}
	refused(t, []string{"--database-url", url}, "password authentication failed", "correct the user or the password")

	require.NoError(t, testkit.Exec(changed, "ALTER USER postgres PASSWORD 'hunter2'"))
	delivers(t, server)
	require.NotContains(t, server.Output(), "hunter2")
}
