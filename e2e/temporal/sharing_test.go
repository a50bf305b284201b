package temporal

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/worker"
	"github.com/postrider-dev/postrider/workflows"
)

func sharedNamespace(t *testing.T, s site) {
	// This is the schedule as the first release made it.
	_, err := s.temporal.ScheduleClient().Create(t.Context(), client.ScheduleOptions{
		ID:     worker.RetentionScheduleID,
		Spec:   client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: time.Hour}}},
		Action: &client.ScheduleWorkflowAction{ID: "retention", Workflow: workflows.RetentionName, Args: []any{activities.PurgeProgress{}}, TaskQueue: "postrider"},
	})
	require.NoError(t, err)
	newcomer := s.start("serve", append(sharingArgs, "--temporal-task-queue=other")...)
	schedule := s.awaitSchedule(ownSchedule(newcomer), "other")
	first := s.start("serve", sharingArgs...)
	requireRetriesAndRetention(t, newcomer, schedule)
	requireRetriesAndRetention(t, first, s.awaitSchedule(worker.RetentionScheduleID, "postrider"))
}

func sharedTaskQueue(t *testing.T, s site) {
	first := s.start("serve", sharingArgs...)
	schedule := s.awaitSchedule(worker.RetentionScheduleID, "postrider")
	second := s.start("serve", sharingArgs...)
	requireRetriesAndRetention(t, first, schedule)
	requireRetriesAndRetention(t, second, s.awaitSchedule(ownSchedule(second), "postrider"))
	second.AwaitOutput("give each installation its own --temporal-task-queue")

	// With its own worker gone, the retry is left to the other's.
	receiver := testkit.NewReceiver(t, 500)
	id, org := first.NewOrg()
	org.Register(receiver.URL)
	delivery := first.Publish(`{}`, `"org_id":"`+id+`"`)
	org.AwaitStatus(delivery, "exhausted")
	s.awaitClosed("delivery-" + delivery)
	first.Stop()
	// This workflow names no installation, as those of the first release do not.
	input := workflows.DeliveryInput{ID: uuid.MustParse(delivery), Progress: activities.Progress{Status: models.StatusExhausted, Step: 3}}
	_, err := s.temporal.SignalWithStartWorkflow(t.Context(), "delivery-"+delivery, workflows.SignalRetry, nil,
		client.StartWorkflowOptions{TaskQueue: "postrider"}, workflows.DeliveryName, input)
	require.NoError(t, err)
	testkit.Await(t, "the other worker to hand the attempt back", func() bool {
		described, err := s.temporal.DescribeWorkflowExecution(t.Context(), "delivery-"+delivery, "")
		require.NoError(t, err)
		return len(described.GetPendingActivities()) == 1 && described.GetPendingActivities()[0].GetAttempt() > 2
	})
	receiver.Answer(200)
	first.Up()
	org.AwaitStatus(delivery, "success")
}

var sharingArgs = []string{"--retry-schedule=10ms,10ms", "--retention=1ms"}

func ownSchedule(server *testkit.Server) string {
	return worker.RetentionScheduleID + "-" + server.Get("orgs").Text("data.0.id")
}

func requireRetriesAndRetention(t *testing.T, server *testkit.Server, schedule client.ScheduleHandle) {
	receiver := testkit.NewReceiver(t, 500)
	server.Register(receiver.URL)
	server.Post("events/batch", testkit.Batch(4, emptyEvent)).Is(202)
	exhausted := server.AwaitField("deliveries?status=exhausted", "data.#", "4")
	receiver.Answer(200)
	for _, id := range exhausted.Get("data.#.id").Array() {
		server.Post("deliveries/"+id.String()+"/retry", "").Is(202)
	}
	server.AwaitField("deliveries?status=success", "data.#", "4")
	require.Len(t, receiver.Requests(), 4*4)

	require.NoError(t, schedule.Trigger(t.Context(), client.ScheduleTriggerOptions{}))
	server.AwaitField("deliveries", "data.#", "0")
}
