package temporal

import (
	"regexp"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/temporalclient"
	"github.com/postrider-dev/postrider/internal/testkit"
)

const keyword = enums.INDEXED_VALUE_TYPE_KEYWORD

// requireRetriesInOneRun requires that a delivery goes through its schedule with no rescue.
func requireRetriesInOneRun(t *testing.T, s site, server *testkit.Server) {
	server.Register(testkit.NewReceiver(t, 500).URL)
	workflow := server.AwaitStatus(server.Publish(`{}`), "exhausted").Text("workflow_id")
	s.awaitClosed(workflow)
	require.NotContains(t, server.Output(), "stuck")
	require.Contains(t, s.workflow(workflow).GetSearchAttributes().GetIndexedFields(), "EndpointId")
}

func missingAttribute(t *testing.T, s site) {
	s.addAttributes(keyword, "OrgId", "EndpointId")
	s.addAttributes(enums.INDEXED_VALUE_TYPE_TEXT, "EventType")
	server := s.through(newGate(t, s.address, onCloud...).address).start("serve", "--retry-schedule=50ms,50ms")
	requireRetriesInOneRun(t, s, server)
	require.Contains(t, server.Output(), "the search attribute DeliveryStatus is not registered")
	require.Contains(t, server.Output(), "the search attribute EventType is not registered as a Keyword")
	require.NotContains(t, server.Output(), "the search attribute OrgId")
}

func attributesOfTheFirstRelease(t *testing.T, s site) {
	names := []string{"OrgId", "EndpointId", "EventType", "DeliveryStatus"}
	s.addAttributes(keyword, names...)
	cloud, database := s.through(newGate(t, s.address, onCloud...).address), "--database-url="+testkit.Database(t)
	worker, api := cloud.start("worker", database, "--retry-schedule=50ms"), cloud.start("api", database)
	api.Register(testkit.NewReceiver(t, 500).URL)
	delivery := api.Publish(`{}`, `"event_id":"evt_1"`)
	workflow := api.AwaitStatus(delivery, "exhausted").Text("workflow_id")
	s.awaitClosed(workflow)
	byWorker := s.workflow(workflow)

	// The API checks no attributes beforehand, and learns of them from Temporal's refusal.
	api.Post("deliveries/"+delivery+"/retry", "").Is(202)
	byAPI := s.workflow(workflow)
	require.NotEqual(t, byWorker.GetExecution().GetRunId(), byAPI.GetExecution().GetRunId())
	for _, name := range names {
		require.Contains(t, byWorker.GetSearchAttributes().GetIndexedFields(), name)
		require.Contains(t, byAPI.GetSearchAttributes().GetIndexedFields(), name)
	}
	require.Contains(t, worker.Output(), "the search attribute EventId is not registered")
}

func mistypedAttribute(t *testing.T, s site) {
	s.addAttributes(enums.INDEXED_VALUE_TYPE_INT, "DeliveryStatus")
	server := s.start("serve", "--retry-schedule=50ms,50ms")
	requireRetriesInOneRun(t, s, server)
	require.Contains(t, server.Output(), "the search attribute DeliveryStatus has the type Int")
}

func shortRetention(t *testing.T, s site) {
	// The stock server keeps histories for a day.
	server := s.start("serve", "--retry-schedule=50ms,48h")
	receiver := testkit.NewReceiver(t, 500)
	server.Register(receiver.URL, `"rate_limit":1`)
	delivery := server.Publish(`{}`)
	server.AwaitField("deliveries/"+delivery, "attempt_count", "2")
	// The rate limit makes this one snooze.
	server.Post("deliveries/"+delivery+"/retry", "").Is(202)
	server.AwaitField("deliveries/"+delivery, "attempt_count", "3")
	server.Post("deliveries/"+delivery+"/cancel", "").Is(200)
	s.awaitClosed("delivery-" + delivery)

	require.Positive(t, server.Metric("temporal_request_total", `operation="StartWorkflowExecution"`))
	require.Positive(t, server.Metric("temporal_activity_execution_latency_seconds_count", `activity_type="Attempt"`))
	require.NotContains(t, server.Get("/metrics").Body, delivery)
	server.Stop()
	require.Regexp(t, "level=WARN.*retention.*24h.*shorter than the longest wait.*48h", server.Output())
	require.NotContains(t, server.Output(), "temporal-sdk")
	require.Len(t, regexp.MustCompile("level=WARN.*(Temporal|namespace|workflow|loop)").FindAllString(server.Output(), -1), 1)
}

func diagnoses(t *testing.T, s site) {
	target := temporalclient.Target{Client: s.temporal, Namespace: s.namespace, TaskQueue: "postrider", LongestWait: time.Hour}
	severities := func(target temporalclient.Target) map[diagnosis.Check]diagnosis.Severity {
		byCheck := map[diagnosis.Check]diagnosis.Severity{}
		for _, finding := range target.Diagnose(t.Context()) {
			require.Equal(t, finding.Severity == diagnosis.OK, finding.Fix == "", finding)
			byCheck[finding.Check] = finding.Severity
		}
		return byCheck
	}
	want := map[diagnosis.Check]diagnosis.Severity{
		diagnosis.Temporal: diagnosis.OK, diagnosis.Namespace: diagnosis.OK, diagnosis.Attributes: diagnosis.Warning, diagnosis.TaskQueue: diagnosis.Fault,
	}
	require.Equal(t, want, severities(target))
	require.Equal(t, want, severities(target), "the first run registered nothing")

	s.start("serve")
	testkit.Await(t, "a poller", func() bool { return severities(target)[diagnosis.TaskQueue] == diagnosis.OK })
	require.Equal(t, diagnosis.OK, severities(target)[diagnosis.Attributes])
	target.Installation = uuid.New()
	require.Equal(t, diagnosis.Fault, severities(target)[diagnosis.TaskQueue], "the poller is another installation's")

	target.Namespace = "absent"
	require.Equal(t, map[diagnosis.Check]diagnosis.Severity{diagnosis.Namespace: diagnosis.Fault}, severities(target))
	for _, address := range []string{testkit.FreeAddress(t), newGate(t, s.address, "/").address} {
		connection, err := temporalclient.Dial(temporalclient.Config{Address: address, Namespace: s.namespace, Log: quiet})
		require.NoError(t, err)
		t.Cleanup(connection.Client.Close)
		target.Client = connection.Client
		require.Equal(t, map[diagnosis.Check]diagnosis.Severity{diagnosis.Temporal: diagnosis.Fault}, severities(target))
	}
}
