package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestSIGKILLLosesNothing(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		testkit.OnBothDatabases(t, func(t *testing.T, database string) {
			server := testkit.Serve(t, "--database-url", database, shortSchedule, mode)
			load := newLoad(t, server.API)
			load.run(func() {
				server.Kill()
				server.Up()
			})
			load.requireDelivered(*loadFaults * maxRepeats(mode))
		})
	})
}

func TestSIGTERMRepeatsNothing(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		server := testkit.Serve(t, shortSchedule, mode)
		load := newLoad(t, server.API)
		load.run(func() {
			server.Stop()
			server.Up()
		})
		load.requireDelivered(0)
	})
}

func TestAWorkerKilledInTheMiddleOfAPostIsReplacedByTheOther(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		c := startCluster(t, testkit.Database(t), 2, shortSchedule, "--attempt-timeout=5m", mode)
		// The second joins when the first holds every lease, so the POSTs in flight are the first's.
		c.workers[1].Stop()
		stuck := testkit.NewReceiver(t, 200)
		stuck.Hang()
		id, org := c.api.NewOrg()
		org.Register(stuck.URL)
		c.api.Post("events/batch", testkit.Batch(20, func(int) string { return testkit.Event(`{}`, `"org_id":"`+id+`"`) })).Is(202)
		stuck.Await(16)
		c.workers[1].Up()
		stuck.Answer(200)

		load := newLoad(t, c.api.API)
		load.run(sync.OnceFunc(c.workers[0].Kill))
		load.requireDelivered(maxRepeats(mode))
		org.AwaitField("deliveries?status=success", "data.#", "20")
		require.Len(t, stuck.Requests(), 20+16, "only the POSTs in flight were repeated")
	})
}

func TestPublishingGoesOnWhileTemporalIsDown(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		c := startCluster(t, testkit.Database(t), 1, shortSchedule, mode)
		id, org := c.api.NewOrg()
		receiver := testkit.NewReceiver(t, 500)
		org.Register(receiver.URL)
		exhausted := c.api.Publish(`{}`, `"org_id":"`+id+`"`)
		org.AwaitStatus(exhausted, "exhausted")

		load := newLoad(t, c.api.API)
		load.run(sync.OnceFunc(func() {
			c.temporal.Kill()
			c.api.Publish(`{}`, `"org_id":"`+id+`"`)
			org.Post("deliveries/"+exhausted+"/retry", "").Refuses(503, "Temporal")
			c.api.Get("/readyz")
			c.workers[0].Do("GET", "/readyz", "").Refuses(503, "Temporal")
			c.workers[0].Get("/healthz")
			c.temporal.Start()
		}))
		// The worker lived on, so it recorded every attempt that was in flight.
		load.requireDelivered(0)
		require.NotContains(t, c.api.Output()+c.workers[0].Output(), "level=ERROR")
	})
}

func TestARestartOfPostgresLosesNothing(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		postgres := testkit.NewPostgres(t)
		server := testkit.Serve(t, "--database-url", postgres.Database(t), shortSchedule, mode)
		load := newLoad(t, server.API)
		load.run(func() {
			postgres.Stop()
			server.Post("events", testkit.Event(`{}`)).Refuses(503, "database")
			server.Do("GET", "/readyz", "").Refuses(503, "database")
			postgres.Start(t)
		})
		// The embedded Temporal is on the same Postgres, so it can lose the result of an attempt that is not recorded yet.
		load.requireDelivered(*loadFaults * maxRepeats(mode))
	})
}

func TestAPostIsRecordedWhenTheDatabaseIsBackAndNotRepeated(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		postgres := testkit.NewPostgres(t)
		c := startCluster(t, postgres.Database(t), 1, "--attempt-timeout=5m", mode)
		receiver := testkit.NewReceiver(t, 200)
		release := receiver.Hang()
		c.api.Register(receiver.URL)
		c.api.Post("events/batch", testkit.Batch(10, func(int) string { return testkit.Event(`{}`) })).Is(202)
		receiver.Await(10)

		postgres.Stop()
		release()
		operate(t, c.address).awaitActivity(activities.RecordName)
		postgres.Start(t)
		records := c.api.AwaitField("deliveries?status=success", "data.#", "10")
		require.JSONEq(t, "[200]", c.api.Get("deliveries/"+records.Text("data.0.id")).Text("attempts.#.status_code"))
		operate(t, c.address).await(records.Text("data.0.workflow_id"), completed)
		require.Len(t, receiver.Requests(), 10)
	})
}

func TestDeliveriesOutliveTemporalsStore(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		c := startCluster(t, testkit.Database(t), 1, "--retry-schedule=15s,15s,15s,15s,15s,15s,15s,15s", mode)
		receiver := testkit.NewReceiver(t, 500)
		c.api.Register(receiver.URL)
		c.api.Post("events/batch", testkit.Batch(20, func(int) string { return testkit.Event(`{}`) })).Is(202)
		forgotten := c.api.AwaitField("deliveries?status=failed", "data.#", "20").Text("data.0.id")
		c.api.Post("deliveries/"+forgotten+"/cancel", "").Is(200)

		c.temporal.Kill()
		require.NoError(t, os.RemoveAll(filepath.Join(c.temporal.Dir, "postrider-data")))
		receiver.Answer(200)
		c.temporal.Start()
		c.api.AwaitField("deliveries?status=success", "data.#", "19")
		for _, delivery := range c.api.All("deliveries?status=success&") {
			attempts := c.api.Get("deliveries/" + delivery.Get("id").String()).Get("attempts.#.attempted_at").Array()
			require.GreaterOrEqual(t, attempts[1].Time().Sub(attempts[0].Time()).Seconds(), 15.0, "no retry comes before its time")
		}

		testkit.Await(t, "the api to reach Temporal", func() bool { return c.api.Post("deliveries/"+forgotten+"/retry", "").Status == http.StatusAccepted })
		c.api.AwaitStatus(forgotten, "success")
		recorded := 0
		for _, delivery := range c.api.All("deliveries?") {
			recorded += int(delivery.Get("attempt_count").Int())
		}
		require.Len(t, receiver.Requests(), recorded, "a new workflow repeats no attempt")
	})
}

func TestAnEventCommittedWithNoWorkerIsDeliveredByTheNext(t *testing.T) {
	t.Parallel()
	c := startCluster(t, testkit.Database(t), 1)
	c.workers[0].Kill()
	receiver := testkit.NewReceiver(t, 200)
	c.api.Register(receiver.URL)
	delivery := c.api.Publish(`{}`)
	c.api.Kill()
	c.workers[0].Up()
	c.api.Up().AwaitStatus(delivery, "success")
	require.Len(t, receiver.Requests(), 1)
}

func TestMovingToPostgresKeepsEverything(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	server, receiver := testkit.Serve(t, "--retry-schedule=1h"), testkit.NewReceiver(t, 500)
	id, org := server.NewOrg()
	endpoint := org.Register(receiver.URL, `"ordered":true`)
	waiting := server.Publish(`{"n":"\u0000"}`, `"org_id":"`+id+`"`)
	behind := server.Publish(`{}`, `"org_id":"`+id+`"`)
	org.AwaitStatus(waiting, "failed")
	snapshot := func() []string {
		return []string{org.Get("webhooks").Body, org.Get("events").Body, org.Get("event-types").Body, org.Get("deliveries/" + waiting).Body, server.Get("orgs").Body}
	}
	before := snapshot()

	move := testkit.Command(t, "move", "--data-dir", server.DataDir, "--database-url", database)
	move.Env = server.Env
	refuses(t, move, "another postrider")
	server.Stop()
	require.Zero(t, move.Run())
	refuses(t, move, "in use already")

	server.Args = append(server.Args, "--database-url", database)
	server.Up()
	require.Equal(t, before, snapshot())
	operate(t, server.Temporal).await("delivery-"+waiting, running)
	receiver.Answer(200)
	org.Post("deliveries/"+waiting+"/retry", "").Is(202)
	org.AwaitStatus(behind, "success")
	require.Len(t, receiver.Requests(), 3)
	last := receiver.Requests()[2]
	require.NoError(t, oracle.Verify("rialto", endpoint.Secret, last.Header, last.Body))
}

func TestADumpOfPostgresRestoresRunningWorkflowsToo(t *testing.T) {
	t.Parallel()
	original, restored := testkit.Database(t), testkit.Database(t)
	server := testkit.Serve(t, "--database-url", original, "--retry-schedule=1h")
	server.Register(testkit.NewReceiver(t, 500).URL)
	delivery := server.Publish(`{}`)
	server.AwaitStatus(delivery, "failed")
	dump := filepath.Join(t.TempDir(), "dump")
	runPostgres(t, "pg_dump", "--format=custom", "--file", dump, original)
	runPostgres(t, "pg_restore", "--no-owner", "--dbname", restored, dump)
	server.Stop()

	server.Args = append(server.Args, "--database-url", restored)
	server.Up().AwaitStatus(delivery, "failed")
	operate(t, server.Temporal).await("delivery-"+delivery, running)
}
