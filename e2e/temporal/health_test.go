package temporal

import (
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func outage(t *testing.T, s site) {
	relay := testkit.NewRelay(t, s.address)
	s = s.through(relay.Address())
	shared := []string{"--database-url", testkit.Database(t), "--retry-schedule=3s,3s,3s,3s,3s,3s,3s,3s"}
	api, process := s.start("api", shared...), s.start("worker", shared...)
	receiver := testkit.NewReceiver(t, 500)
	api.Register(receiver.URL)
	delivery := api.Publish(`{}`)
	api.AwaitStatus(delivery, "failed")
	require.EqualValues(t, 1, api.Metric("postrider_temporal_up"))

	relay.BlackHole()
	process.Do("GET", "/readyz", "").Refuses(503, "Temporal")
	testkit.Await(t, "the retry to show as overdue", func() bool { return api.Metric("postrider_oldest_waiting_delivery_seconds") > 0 })
	require.Zero(t, api.Metric("postrider_temporal_up"))
	process.AwaitOutput("Temporal is unavailable")
	process.Get("/healthz")
	api.Get("/readyz")

	// The old connections stay silent for good.
	receiver.Answer(200)
	relay.Restore()
	api.AwaitStatus(delivery, "success")
	process.AwaitReady()
	process.AwaitOutput("Temporal is available again")
}

func readiness(t *testing.T, s site) {
	gate := newGate(t, s.address, append(onCloud, "PollActivityTaskQueue")...)
	process := s.through(gate.address).prepare("worker", "--database-url", testkit.Database(t))
	process.Start()
	process.AwaitOutput("Failed to poll")
	process.AwaitOutput("started")
	awaitProbe(t, process, "/readyz", 503).Refuses(503, "denied")

	gate.deny(onCloud...)
	process.AwaitReady()

	// The key expires. A stock server's health check asks for none.
	gate.deny("WorkflowService", "OperatorService")
	process.Do("GET", "/readyz", "").Refuses(503, "denied")
	process.AwaitOutput("Request unauthorized")
	process.Get("/healthz")

	gate.deny(onCloud...)
	process.AwaitReady()
}

func TestAStalledLoopFailsHealthzAndAFreezeDoesNot(t *testing.T) {
	t.Parallel()
	address := testkit.NewTemporal(t).Address()
	frozen := testkit.NewServer(t, "worker", "--database-url", testkit.Database(t), "--temporal-address", address, "--temporal-task-queue=other").Up()
	database := testkit.Database(t)
	stalled := testkit.Serve(t, "--database-url", database, "--temporal-address", address)
	frozen.Freeze()

	// The database can be written, but the loop that runs the sync tasks cannot read them.
	conn, err := pgx.Connect(t.Context(), database)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), "BEGIN; LOCK TABLE errands")
	require.NoError(t, err)
	testkit.AwaitFor(t, 5*background.StallLimit, "/healthz to fail", func() bool { return stalled.Do("GET", "/healthz", "").Status != 200 })
	stalled.Do("GET", "/healthz", "").Refuses(503, "sync_tasks")
	stalled.AwaitOutput(`level=ERROR msg="a background loop has stopped advancing`)
	require.EqualValues(t, 1, stalled.Metric("postrider_loop_stalled"))

	frozen.Thaw()
	frozen.Get("/healthz")
	_, err = conn.Exec(t.Context(), "ROLLBACK")
	require.NoError(t, err)
	awaitProbe(t, stalled, "/healthz", 200)
	frozen.AwaitReady()
	require.NotContains(t, frozen.Output(), "stopped advancing")
}
