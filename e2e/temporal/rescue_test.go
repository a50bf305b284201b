package temporal

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/worker"
)

// failingTasks leaves a workflow as the first release did: it has OrgId, and cannot set DeliveryStatus.
func failingTasks(t *testing.T, s site) {
	s.addAttributes(keyword, "OrgId", "EndpointId", "EventType", "DeliveryStatus")
	// Through the gate, the worker cannot register the attribute again.
	server := s.through(newGate(t, s.address, onCloud...).address).start("serve", "--retry-schedule=50ms,50ms")
	receiver := testkit.NewReceiver(t, 500)
	server.Register(receiver.URL)
	_, err := s.temporal.OperatorService().RemoveSearchAttributes(t.Context(),
		&operatorservice.RemoveSearchAttributesRequest{Namespace: s.namespace, SearchAttributes: []string{"DeliveryStatus"}})
	require.NoError(t, err)

	delivery := server.Publish(`{}`)
	testkit.Await(t, "the retry to show as overdue", func() bool { return server.Metric("postrider_overdue_seconds", `kind="retry"`) > 1 })
	server.AwaitStatus(delivery, "exhausted")
	require.Len(t, receiver.Requests(), 3)
	require.Regexp(t, "level=WARN.*temporal-sdk.*DeliveryStatus", server.Output())
	require.Contains(t, server.Output(), "its workflow tasks fail")
}

func retriesOnANewTaskQueue(t *testing.T, s site) {
	server := s.prepare("serve", "--retention=1ms")
	setSchedule(server, "1h")
	server.Up()
	receiver := testkit.NewReceiver(t, 500)
	server.Register(receiver.URL)
	manual, cancelled := server.Publish(`{}`), server.Publish(`{}`)
	server.AwaitField("deliveries?status=failed", "data.#", "2")
	s.awaitSchedule(worker.RetentionScheduleID, "postrider")
	server.Stop()
	setSchedule(server, "3s")
	server.Up()
	waiting := server.Publish(`{}`)
	receiver.Await(3)
	server.Stop()

	receiver.Answer(200)
	server.Args = append(server.Args, "--temporal-task-queue=other")
	server.Up()
	server.Post("deliveries/"+manual+"/retry", "").Is(202)
	server.Post("deliveries/"+cancelled+"/cancel", "").Is(200)
	require.Equal(t, `["scheduled","manual"]`, server.AwaitStatus(manual, "success").Text("attempts.#.trigger"))
	testkit.Await(t, "the waiting retry", func() bool { return server.Get("deliveries/"+waiting).Text("attempt_count") == "2" })
	s.awaitClosed("delivery-" + cancelled)
	require.Len(t, receiver.Requests(), 5)
	testkit.Await(t, "the sync tasks to end", func() bool { return server.Metric("postrider_overdue_seconds", `kind="sync_task"`) == 0 })

	require.NoError(t, s.awaitSchedule(worker.RetentionScheduleID, "other").Trigger(t.Context(), client.ScheduleTriggerOptions{}))
	server.AwaitField("deliveries", "data.#", "0")
}

func firstAttemptsOnANewTaskQueue(t *testing.T, s site) {
	server := s.start("serve", "--batch-first-attempts", "--attempt-timeout=5m")
	receiver := testkit.NewReceiver(t, 200)
	endpoint := server.Register(receiver.URL, `"max_concurrency":20`)
	server.AwaitStatus(server.Publish(`{}`), "success")
	receiver.Hang()
	replay := server.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01","which":"all"}`).Is(202).Text("id")
	receiver.Await(2)
	server.Post("events/batch", testkit.Batch(10, emptyEvent)).Is(202)
	receiver.Await(12)
	server.Kill()

	receiver.Answer(200)
	server.Args = append(server.Args, "--temporal-task-queue=other")
	server.Up().AwaitField("deliveries?status=success", "data.#", "12")
	server.AwaitField("replays/"+replay, "status", "completed")
	require.Len(t, receiver.Requests(), 12+11, "only the POSTs that the kill cut off were repeated")
}

func unstartableDelivery(t *testing.T, s site) {
	gate := newGate(t, s.address)
	shared := []string{"--database-url", testkit.Database(t)}
	api := s.start("api", shared...)
	receiver := testkit.NewReceiver(t, 200)
	api.Register(receiver.URL, `"max_concurrency":1`)
	unstartable, behind := api.Publish(`{}`), api.Publish(`{}`)
	gate.deny(unstartable)

	process := s.through(gate.address).prepare("worker", shared...)
	process.Start()
	api.AwaitStatus(behind, "success")
	require.Contains(t, process.Output(), "dispatching failed")
	require.Positive(t, api.Metric("postrider_oldest_waiting_delivery_seconds"))
	process.Get("/healthz")
}

func TestAWorkflowThatTemporalEndsAtALimitDoesNotCancelItsDelivery(t *testing.T) {
	t.Parallel()
	stock := testkit.NewTemporal(t, "--dynamic-config-value", "limit.historyCount.error=30")
	// The history reaches the limit at about the fourth attempt.
	server := testkit.Serve(t, "--temporal-address", stock.Address(), "--retry-schedule=50ms,50ms,50ms,50ms,50ms,50ms")
	receiver := testkit.NewReceiver(t, 500)
	server.Register(receiver.URL)
	server.AwaitStatus(server.Publish(`{}`), "exhausted")
	require.Contains(t, server.Output(), "Temporal ended it at one of its limits")
	require.Len(t, receiver.Requests(), 7)
}
