package e2e

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

func TestAWorkflowShowsItsEventAndHowEachAttemptFailed(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, database string) {
		server := testkit.Serve(t, "--database-url", database, "--retry-schedule=50ms")
		receiver := testkit.NewReceiver(t, 503)
		server.Register(receiver.URL)
		server.Publish(`{}`)
		delivery := server.Publish(`{}`, `"event_id":"evt_77"`)
		temporal, workflow := operate(t, server.Temporal), "delivery-"+delivery
		temporal.await(workflow, failed)

		run := temporal.history(workflow)
		require.Contains(t, string(run.Events[0].GetUserMetadata().GetSummary().GetData()), testkit.EventType)
		require.Regexp(t, `^\[HTTP 503 in \d+ ms HTTP 503 in \d+ ms\]$`, fmt.Sprint(failedActivities(run)))
		require.ErrorContains(t, temporal.GetWorkflow(t.Context(), workflow, "").Get(t.Context(), nil), "last failure: HTTP 503")
		record := server.Get("deliveries/" + delivery)
		require.Equal(t, "2", record.Text("attempt_count"))
		require.Equal(t, []string{workflow}, temporal.awaitFound(fmt.Sprintf("EventId=%q", record.Text("event_id")), 1))
		require.Equal(t, []string{workflow}, temporal.awaitFound(`EventExternalId="evt_77"`, 1))

		// A retry starts another run, which is found too.
		server.Post("deliveries/"+delivery+"/retry", "").Is(202)
		temporal.awaitFound(`EventExternalId="evt_77"`, 2)
	})
}

func TestASuccessfulFirstAttemptTakesOneWorkflowTask(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	server.Register(testkit.NewReceiver(t, 200).URL)
	temporal, workflow := operate(t, server.Temporal), "delivery-"+server.Publish(`{}`, `"event_id":"evt_1"`)
	temporal.await(workflow, completed)
	require.Equal(t, []enums.EventType{
		enums.EVENT_TYPE_WORKFLOW_EXECUTION_STARTED,
		enums.EVENT_TYPE_WORKFLOW_TASK_SCHEDULED, enums.EVENT_TYPE_WORKFLOW_TASK_STARTED, enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED,
		enums.EVENT_TYPE_MARKER_RECORDED,
		enums.EVENT_TYPE_WORKFLOW_EXECUTION_COMPLETED,
	}, collect.Map(temporal.history(workflow).GetEvents(), (*history.HistoryEvent).GetEventType))
}

func TestTheAuditLogTellsTemporalFromTheAPI(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule=1h")
	server.Register(testkit.NewReceiver(t, 500).URL)
	temporal := operate(t, server.Temporal)
	requireAudit := func(delivery, actor string) {
		t.Helper()
		temporal.await("delivery-"+delivery, cancelled)
		want := fmt.Sprintf(`[["delivery.cancel",%q],["delivery.retry",%[1]q]]`, actor)
		require.JSONEq(t, want, server.Get("audit?target_id="+delivery).Text("data.#.[action,actor]"))
	}

	byAPI := server.Publish(`{}`)
	server.AwaitStatus(byAPI, "failed")
	server.Post("deliveries/"+byAPI+"/retry", "").Is(202)
	server.AwaitField("deliveries/"+byAPI, "attempt_count", "2")
	server.Post("deliveries/"+byAPI+"/cancel", "").Is(200)
	requireAudit(byAPI, "the admin token")

	bySignal := server.Publish(`{}`)
	server.AwaitStatus(bySignal, "failed")
	require.NoError(t, temporal.SignalWorkflow(t.Context(), "delivery-"+bySignal, "", "retry", nil))
	server.AwaitField("deliveries/"+bySignal, "attempt_count", "2")
	require.NoError(t, temporal.CancelWorkflow(t.Context(), "delivery-"+bySignal, ""))
	requireAudit(bySignal, models.ActorTemporal)
}
