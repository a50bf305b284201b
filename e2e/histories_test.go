package e2e

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/worker"
	"github.com/postrider-dev/postrider/workflows"
)

// TestEveryKindOfWorkflowReplays also records the histories that package workflows replays, when asked with -record.
func TestEveryKindOfWorkflowReplays(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule=1s,1h", "--batch-first-attempts")
	temporal, receiver := operate(t, server.Temporal), testkit.NewReceiver(t, 200)
	endpoint := server.Register(receiver.URL, `"max_concurrency":1`)
	ids := map[string]string{}
	failTwice := func() string {
		receiver.Answer(500)
		id := server.Publish(`{}`)
		server.AwaitField("deliveries/"+id, "attempt_count", "2")
		return id
	}

	ids["success"] = server.AwaitStatus(server.Publish(`{}`), "success").Text("workflow_id")
	batch := server.Post("events/batch", testkit.Batch(20, emptyEvent)).Text("data.0.delivery_ids.0")
	ids["batch"] = server.AwaitStatus(batch, "success").Text("workflow_id")
	require.Contains(t, ids["batch"], "batch-")
	ids["replay"] = server.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01","which":"all"}`).Text("workflow_id")
	temporal.await(ids["replay"], completed)

	ids["sleeping"], ids["cancelled"] = "delivery-"+failTwice(), "delivery-"+failTwice()
	require.NoError(t, temporal.CancelWorkflow(t.Context(), ids["cancelled"], ""))
	temporal.await(ids["cancelled"], cancelled)
	retried := failTwice()
	ids["retried"] = "delivery-" + retried
	server.Post("deliveries/"+retried+"/retry", "").Is(202)
	server.AwaitField("deliveries/"+retried, "attempt_count", "3")
	receiver.Answer(200)
	server.Post("deliveries/"+retried+"/retry", "").Is(202)
	temporal.await(ids["retried"], completed)

	// The rate limit leaves the second attempt no room, so it waits for its turn.
	server.Patch(endpoint.ID, `{"rate_limit":0.3}`)
	ids["queued"] = "delivery-" + failTwice()

	schedule := temporal.ScheduleClient().GetHandle(t.Context(), worker.RetentionScheduleID)
	testkit.Await(t, "the schedule", func() bool { return schedule.Trigger(t.Context(), client.ScheduleTriggerOptions{}) == nil })
	testkit.Await(t, "a run of retention", func() bool {
		described, err := schedule.Describe(t.Context())
		if err == nil && len(described.Info.RecentActions) > 0 {
			ids["retention"] = described.Info.RecentActions[0].StartWorkflowResult.WorkflowID
		}
		return ids["retention"] != ""
	})
	temporal.await(ids["retention"], completed)

	replayer := sdkworker.NewWorkflowReplayer()
	workflows.Register(replayer)
	for name, id := range ids {
		history := temporal.history(id)
		if *recordAs != "" {
			text, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(history)
			require.NoError(t, err)
			_, err = createNew(t, filepath.Join("..", "workflows", "testdata", *recordAs+"-"+name+".json")).Write(text)
			require.NoError(t, err)
		}
		// Last, because replaying writes upserts into the history's first event.
		require.NoError(t, replayer.ReplayWorkflowHistory(quiet, history), name)
	}
}
