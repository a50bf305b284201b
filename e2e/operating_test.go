package e2e

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"go.temporal.io/sdk/client"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/worker"
)

func TestAnOutageIsNoticedAndRecoveredFromAcrossARestart(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, database string) {
		server := testkit.Serve(t, "--database-url", database, "--retry-schedule=1h", "--disable-after=1ms")
		watcher, receiver := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 500)
		notices := server.Register(watcher.URL, `"eventTypes":["endpoint.disabled"]`)
		endpoint := server.Register(receiver.URL, `"max_concurrency":1`)
		server.Post("events/batch", testkit.Batch(10, emptyEvent)).Is(202)
		notice := watcher.Await(1)[0]
		require.NoError(t, oracle.Verify("rialto", notices.Secret, notice.Header, notice.Body))
		require.Equal(t, endpoint.ID, gjson.GetBytes(notice.Body, "data.endpoint_id").String())
		server.Post("events/batch", testkit.Batch(30, emptyEvent)).Is(202)

		receiver.Answer(200)
		before := len(receiver.Requests())
		server.Patch(endpoint.ID, `{"enabled":true,"rate_limit":20}`)
		replay := server.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Is(202)
		receiver.Await(before + 3)
		server.Stop()
		done := server.Up().AwaitField("replays/"+replay.Text("id"), "status", "completed")
		require.JSONEq(t, `[40,40]`, done.Text("[queued,deliveries.success]"))
		require.Len(t, receiver.Requests(), before+40)
		operate(t, server.Temporal).await(replay.Text("workflow_id"), completed)
	})
}

func TestCancellingAReplaysWorkflowStopsIt(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	endpoint := server.Register(testkit.NewReceiver(t, 200).URL, `"enabled":false`, `"rate_limit":0.1`)
	server.Post("events/batch", testkit.Batch(30, emptyEvent)).Is(202)
	server.Patch(endpoint.ID, `{"enabled":true}`)
	replay := server.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Is(202)
	route, temporal := "replays/"+replay.Text("id"), operate(t, server.Temporal)
	server.AwaitField(route, "queued", "30")

	require.NoError(t, temporal.CancelWorkflow(t.Context(), replay.Text("workflow_id"), ""))
	temporal.await(replay.Text("workflow_id"), cancelled)
	require.JSONEq(t, `["cancelled",0]`, server.Get(route).Text("[status,deliveries.pending]"))
}

func TestAnEventWaitsForItsDeliverAt(t *testing.T) {
	t.Parallel()
	server, receiver := testkit.Serve(t), testkit.NewReceiver(t, 200)
	server.Register(receiver.URL)
	at := time.Now().Add(2 * time.Second).Truncate(time.Second)
	server.Publish(`{}`, `"deliver_at":"`+at.Format(time.RFC3339)+`"`)
	require.False(t, receiver.Await(1)[0].At.Before(at))
}

func TestRetentionRunsOnATemporalSchedule(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, database string) {
		server, receiver := testkit.Serve(t, "--database-url", database, "--retention=1ms", "--retry-schedule=1h"), testkit.NewReceiver(t, 200)
		server.Register(receiver.URL)
		server.AwaitStatus(server.Publish(`{}`), "success")
		receiver.Answer(500)
		unfinished := server.Publish(`{}`)
		server.AwaitStatus(unfinished, "failed")

		schedule := operate(t, server.Temporal).ScheduleClient().GetHandle(t.Context(), worker.RetentionScheduleID)
		testkit.Await(t, "the schedule", func() bool { return schedule.Trigger(t.Context(), client.ScheduleTriggerOptions{}) == nil })
		server.AwaitField("deliveries", "data.#.id", `["`+unfinished+`"]`)
	})
}
