package worker_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

// firstReleaseIdentity is the SDK's default, which names no installation.
const firstReleaseIdentity = "1@host@"

func (s *site) hasFailedActivity(workflowID string) bool {
	events := s.temporal.GetWorkflowHistory(s.t.Context(), workflowID, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		require.NoError(s.t, err)
		if event.GetEventType() == enums.EVENT_TYPE_ACTIVITY_TASK_FAILED {
			return true
		}
	}
	return false
}

func TestNoActivityFailsWhileTheFirstReleaseSharesTheTaskQueue(t *testing.T) {
	for name, shared := range map[string]bool{"alone": false, "shared": true} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, time.Millisecond)
			s.receiver.Answer(500)
			s.Register(s.receiver.URL)
			if shared {
				old := sdkworker.New(s.temporal, "postrider", sdkworker.Options{Identity: firstReleaseIdentity})
				workflows.Register(old)
				s.NewActivities().Register(old)
				require.NoError(t, old.Start())
				testkit.Await(t, "the old worker to poll", func() bool {
					described, err := s.temporal.DescribeTaskQueue(t.Context(), "postrider", enums.TASK_QUEUE_TYPE_WORKFLOW)
					return err == nil && len(described.GetPollers()) > 0
				})
				old.Stop() // Temporal goes on listing it, and the new worker makes every attempt
			}

			s.startWorker(false)
			workflowID := "delivery-" + s.Publish(`{}`)
			s.awaitWorkflow(workflowID, enums.WORKFLOW_EXECUTION_STATUS_FAILED)
			require.Len(t, s.receiver.Requests(), 2)
			require.Equal(t, !shared, s.hasFailedActivity(workflowID))
		})
	}
}

func TestARunThatTheFirstReleaseEndedAtAFailedAttemptLosesNoRetry(t *testing.T) {
	s := newSite(t, time.Hour)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	id := s.Publish(`{}`)
	s.Drain()
	d := s.Delivery(id)

	// Two retries wait. As in the first release, the run ends with the error of the first one's activity.
	first := workflows.RetryRequest{ID: models.NewID()}
	options := client.StartWorkflowOptions{ID: d.WorkflowID(), TaskQueue: oldQueue}
	for _, request := range []workflows.RetryRequest{first, {ID: models.NewID()}} {
		_, err := s.temporal.SignalWithStartWorkflow(t.Context(), options.ID, workflows.SignalRetry, request, options, workflows.DeliveryName)
		require.NoError(t, err)
	}
	old := sdkworker.New(s.temporal, oldQueue, sdkworker.Options{})
	old.RegisterWorkflowWithOptions(func(ctx workflow.Context) error {
		ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: time.Minute})
		request := activities.AttemptRequest{DeliveryID: d.ID, Step: d.Step, Manual: first.ID.String()}
		return workflow.ExecuteActivity(ctx, activities.AttemptName, request).Get(ctx, nil)
	}, workflow.RegisterOptions{Name: workflows.DeliveryName})
	s.Activities.ShowFailures(true)
	s.Activities.Register(old)
	require.NoError(t, old.Start())
	s.awaitWorkflow(d.WorkflowID(), enums.WORKFLOW_EXECUTION_STATUS_FAILED)
	old.Stop()

	s.receiver.Answer(200)
	require.NoError(t, s.Queue.AddSyncTask(t.Context(), d.ID))
	s.startWorker(false)
	require.Equal(t, `["scheduled","manual","manual"]`, s.AwaitStatus(id, "success").Text("attempts.#.trigger"))
	require.Len(t, s.receiver.Requests(), 3)
}
