package e2e

import (
	"context"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/worker"
	"github.com/postrider-dev/postrider/workflows"
)

// With -record, the tests in this file also record the histories that package workflows replays.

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

	ids["sleeping"] = "delivery-" + failTwice()
	ids["cancelled"] = "delivery-" + failTwice()
	require.NoError(t, temporal.CancelWorkflow(t.Context(), ids["cancelled"], ""))
	temporal.await(ids["cancelled"], cancelled)
	retried := failTwice()
	ids["retried"] = "delivery-" + retried
	server.Post("deliveries/"+retried+"/retry", "").Is(202)
	server.AwaitField("deliveries/"+retried, "attempt_count", "3")
	receiver.Answer(200)
	server.Post("deliveries/"+retried+"/retry", "").Is(202)
	temporal.await(ids["retried"], completed)

	// All three attempts fail their activities, and the retry and the cancellation come from outside.
	signalled := failTwice()
	ids["signalled"] = "delivery-" + signalled
	require.NoError(t, temporal.SignalWorkflow(t.Context(), ids["signalled"], "", workflows.SignalRetry, nil))
	server.AwaitField("deliveries/"+signalled, "attempt_count", "3")
	require.NoError(t, temporal.CancelWorkflow(t.Context(), ids["signalled"], ""))
	temporal.await(ids["signalled"], cancelled)
	require.Len(t, failedActivities(temporal.history(ids["signalled"])), 3)

	// The rate limit holds the second attempt back, so it waits for the dispatcher's signal.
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

	for name, id := range ids {
		requireReplays(t, name, temporal.history(id))
	}
}

func TestAnExhaustedWorkflowReplays(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule=1s")
	server.Register("http://" + testkit.FreeAddress(t))
	temporal, workflow := operate(t, server.Temporal), "delivery-"+server.Publish(`{}`, `"event_id":"evt_1"`)
	temporal.await(workflow, failed)
	exhausted := temporal.history(workflow)
	require.Len(t, failedActivities(exhausted), 2)
	requireReplays(t, "exhausted", exhausted)
}

func TestALateRecordReplays(t *testing.T) {
	t.Parallel()
	for kind, c := range map[string]struct {
		mode   string
		events int
	}{
		"delivery": {singleMode, 1},
		"batch":    {batchedMode, 10},
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			postgres := testkit.NewPostgres(t)
			cluster := startCluster(t, postgres.Database(t), 1, "--attempt-timeout=5m", c.mode)
			temporal, receiver := operate(t, cluster.address), testkit.NewReceiver(t, 200)
			release := receiver.Hang()
			cluster.api.Register(receiver.URL)
			cluster.api.Post("events/batch", testkit.Batch(c.events, emptyEvent)).Is(202)
			receiver.Await(c.events)

			postgres.Stop()
			release()
			workflow := temporal.awaitActivity(activities.RecordName)
			require.Regexp(t, "^"+kind+"-", workflow)
			postgres.Start(t)
			temporal.await(workflow, completed)
			requireReplays(t, "late-record-"+kind, temporal.history(workflow))
		})
	}
}

func TestContinueAsNewReplays(t *testing.T) {
	t.Parallel()
	// By default Temporal suggests a new run only after thousands of events.
	stock := testkit.NewTemporal(t, "--dynamic-config-value", "limit.historyCount.suggestContinueAsNew=40")
	server := testkit.Serve(t, "--temporal-address", stock.Address(), "--retry-schedule=1h")
	temporal, receiver := operate(t, stock.Address()), testkit.NewReceiver(t, 500)
	server.Register(receiver.URL)
	delivery := server.Publish(`{}`)
	workflow := "delivery-" + delivery
	server.AwaitStatus(delivery, "failed")
	currentRun := func() string { return temporal.GetWorkflow(t.Context(), workflow, "").GetRunID() }

	firstRun, attempts := currentRun(), 1
	for currentRun() == firstRun {
		require.Less(t, attempts, 40, "the workflow never continued as new")
		server.Post("deliveries/"+delivery+"/retry", "").Is(202)
		attempts++
		server.AwaitField("deliveries/"+delivery, "attempt_count", strconv.Itoa(attempts))
	}
	testkit.Await(t, "the new run to take over the timer", func() bool {
		return slices.ContainsFunc(temporal.history(workflow).Events, func(event *history.HistoryEvent) bool {
			return event.GetEventType() == enums.EVENT_TYPE_TIMER_STARTED
		})
	})
	receiver.Answer(200)
	server.Post("deliveries/"+delivery+"/retry", "").Is(202)
	temporal.await(workflow, completed)
	require.Len(t, receiver.Requests(), attempts+1)

	continuing := temporal.runHistory(workflow, firstRun)
	requireReplays(t, "continued-delivery", temporal.runHistory(workflow, nextRun(t, continuing)))
	requireReplays(t, "continuing-delivery", continuing)
	if *recordAs != "" {
		recordLongLoops(t, temporal)
	}
}

// nextRun requires that a run ended by continuing as new, and returns the id of the run after it.
func nextRun(t *testing.T, run *history.History) string {
	t.Helper()
	id := run.Events[len(run.Events)-1].GetWorkflowExecutionContinuedAsNewEventAttributes().GetNewExecutionRunId()
	require.NotEmpty(t, id, "the run did not continue as new")
	return id
}

// recordLongLoops records a Replay and a Retention that continue as new. Real activities would need minutes of work
// for that, so this process runs the workflows, with activities that have more to do until the second run.
func recordLongLoops(t *testing.T, temporal operator) {
	const queue = "long-loops"
	inFirstRun := func(ctx context.Context) bool {
		execution := activity.GetInfo(ctx).WorkflowExecution
		described, err := temporal.DescribeWorkflowExecution(ctx, execution.ID, execution.RunID)
		assert.NoError(t, err)
		return described.GetWorkflowExecutionInfo().GetFirstRunId() == execution.RunID
	}
	loops := sdkworker.New(temporal.Client, queue, sdkworker.Options{})
	workflows.Register(loops)
	loops.RegisterActivityWithOptions(func(ctx context.Context, _ uuid.UUID) (activities.ReplayProgress, error) {
		if inFirstRun(ctx) {
			return activities.ReplayProgress{Status: models.ReplayRunning, Scanning: true}, nil
		}
		return activities.ReplayProgress{Status: models.ReplayCompleted}, nil
	}, activity.RegisterOptions{Name: activities.ReplayStepName})
	loops.RegisterActivityWithOptions(func(ctx context.Context, before activities.PurgeProgress) (activities.PurgeProgress, error) {
		return activities.PurgeProgress{Events: before.Events + 1, Done: !inFirstRun(ctx)}, nil
	}, activity.RegisterOptions{Name: activities.PurgeName})
	require.NoError(t, loops.Start())
	defer loops.Stop()

	for name, input := range map[string]any{workflows.ReplayName: uuid.New(), workflows.RetentionName: activities.PurgeProgress{}} {
		kind := strings.ToLower(name)
		run, err := temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: kind, TaskQueue: queue}, name, input)
		require.NoError(t, err)
		firstRun := run.GetRunID()
		require.NoError(t, run.Get(t.Context(), nil))
		continuing := temporal.runHistory(kind, firstRun)
		requireReplays(t, "continued-"+kind, temporal.runHistory(kind, nextRun(t, continuing)))
		requireReplays(t, "continuing-"+kind, continuing)
	}
}

// requireReplays replays a history. With -record, it first stores it for package workflows to replay from then on.
func requireReplays(t *testing.T, name string, run *history.History) {
	t.Helper()
	if *recordAs != "" {
		text, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(run)
		require.NoError(t, err)
		_, err = createNew(t, filepath.Join("..", "workflows", "testdata", *recordAs+"-"+name+".json")).Write(text)
		require.NoError(t, err)
	}
	// This comes last, because replaying writes upserts into the history's first event.
	replayer := sdkworker.NewWorkflowReplayer()
	workflows.Register(replayer)
	require.NoError(t, replayer.ReplayWorkflowHistory(quiet, run), name)
}

func TestRetriesThatNeverPauseContinueAsNewAndNoneIsLost(t *testing.T) {
	t.Parallel()
	const retries = 30
	stock := testkit.NewTemporal(t, "--dynamic-config-value", "limit.historyCount.suggestContinueAsNew=40")
	server := testkit.Serve(t, "--temporal-address", stock.Address(), "--retry-schedule=1h")
	temporal, receiver := operate(t, stock.Address()), testkit.NewReceiver(t, 500)
	server.Register(receiver.URL)
	delivery := server.Publish(`{}`)
	workflow := "delivery-" + delivery
	server.AwaitStatus(delivery, "failed")
	firstRun := temporal.GetWorkflow(t.Context(), workflow, "").GetRunID()

	// Each attempt asks for the next before it ends, so a request always waits.
	receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		if len(receiver.Requests()) > retries {
			return
		}
		answer, err := server.Try("POST", "deliveries/"+delivery+"/retry", "")
		assert.NoError(t, err)
		assert.Equal(t, http.StatusAccepted, answer.Status)
		w.WriteHeader(http.StatusInternalServerError)
	})
	server.Post("deliveries/"+delivery+"/retry", "").Is(202)
	temporal.await(workflow, completed)
	require.Len(t, receiver.Requests(), 1+retries)

	continuing := temporal.runHistory(workflow, firstRun)
	continued := temporal.runHistory(workflow, nextRun(t, continuing))
	require.Contains(t, continued.Events[0].String(), "retries")
	requireReplays(t, "taking-over-retries", continued)
	requireReplays(t, "handing-over-retries", continuing)
}
