package worker_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

const oldQueue = "old"

// startOldWorker runs the workflows on another task queue.
func (s *site) startOldWorker(register func(sdkworker.Worker)) (stop func()) {
	old := sdkworker.New(s.temporal, oldQueue, sdkworker.Options{})
	workflows.Register(old)
	register(old)
	require.NoError(s.t, old.Start())
	return old.Stop
}

func (s *site) startWorkflow(taskQueue, id, workflowType string, input any) (runID string) {
	run, err := s.temporal.ExecuteWorkflow(s.t.Context(), client.StartWorkflowOptions{ID: id, TaskQueue: taskQueue}, workflowType, input)
	require.NoError(s.t, err)
	return run.GetRunID()
}

func (s *site) startDelivery(taskQueue, id string) (runID string) {
	d := s.Delivery(id)
	return s.startWorkflow(taskQueue, d.WorkflowID(), workflows.DeliveryName, workflows.DeliveryInput{ID: d.ID, Progress: activities.ProgressOf(d)})
}

func TestARescueRecordsTheAttemptsThatOnlyAHistoryKnowsOf(t *testing.T) {
	s := newSite(t)
	s.Register(s.receiver.URL)
	single := s.Publish(`{}`)
	require.Len(t, s.Claim(), 1)
	s.PublishMany(10)
	batch := s.Dispatch(true).Batches()[0]
	leases, err := s.Queue.BatchLeases(t.Context(), batch)
	require.NoError(t, err)
	batched, err := s.Queue.Covered(t.Context(), leases[0])
	require.NoError(t, err)

	// The old worker makes every attempt, and can record none.
	made := func(id uuid.UUID, batch *uuid.UUID) activities.Made {
		return activities.Made{
			AttemptRequest: activities.AttemptRequest{DeliveryID: id}, ID: models.NewID(), EndpointID: leases[0].EndpointID,
			BatchID: batch, Outcome: "success", StatusCode: 200, At: time.Now(),
		}
	}
	var triedSingle, triedBatch atomic.Bool
	stop := s.startOldWorker(func(old sdkworker.Worker) {
		old.RegisterActivityWithOptions(func(_ context.Context, request activities.AttemptRequest) (activities.AttemptResult, error) {
			return activities.AttemptResult{Made: new(made(request.DeliveryID, nil)), Unrecorded: true}, nil
		}, activity.RegisterOptions{Name: activities.AttemptName})
		old.RegisterActivityWithOptions(func(context.Context, uuid.UUID) (result activities.BatchResult, _ error) {
			for _, id := range batched {
				result.Unrecorded = append(result.Unrecorded, made(id, &batch))
			}
			return result, nil
		}, activity.RegisterOptions{Name: activities.AttemptBatchName})
		old.RegisterActivityWithOptions(func(_ context.Context, attempt activities.Made) (activities.Progress, error) {
			triedSingle.CompareAndSwap(false, attempt.BatchID == nil)
			triedBatch.CompareAndSwap(false, attempt.BatchID != nil)
			return activities.Progress{}, errors.New("the database is unavailable")
		}, activity.RegisterOptions{Name: activities.RecordName})
	})
	s.startDelivery(oldQueue, single)
	s.startWorkflow(oldQueue, models.BatchWorkflowID(batch), workflows.BatchName, batch)
	testkit.Await(t, "both to try recording", func() bool { return triedSingle.Load() && triedBatch.Load() })
	stop()

	s.moveClock(queue.LeaseDuration)
	s.startWorker(false)
	s.AwaitField("deliveries?status=success", "data.#", "11")
	require.Empty(t, s.receiver.Requests())
}

func TestTwoWorkersRescueOnceAndKeepEveryManualRetry(t *testing.T) {
	s := newSite(t, time.Millisecond, time.Hour)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	id := s.Publish(`{}`)
	s.Drain()
	s.startDelivery(oldQueue, id)
	for _, request := range []*workflows.RetryRequest{{ID: models.NewID()}, nil} {
		require.NoError(t, s.temporal.SignalWorkflow(t.Context(), "delivery-"+id, "", workflows.SignalRetry, request))
	}

	s.startWorker(false)
	s.Activities = s.NewActivities()
	s.startWorker(false)
	delivery := s.AwaitField("deliveries/"+id, "attempt_count", "4")
	require.Equal(t, "failed", delivery.Text("status"))
	// The retry that was due does not wait for all the manual ones.
	require.Equal(t, `["scheduled","manual","scheduled","manual"]`, delivery.Text("attempts.#.trigger"))
	require.Len(t, s.receiver.Requests(), 4)
}

func TestARescueDoesNotRepeatAnAttemptInFlight(t *testing.T) {
	s := newSite(t, time.Millisecond)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	id := s.Publish(`{}`)
	s.Drain()
	release := s.receiver.Hang()
	stuck := s.startDelivery(oldQueue, id)

	// Temporal knows nothing of this attempt, as of one whose workflow task it has given up.
	attempted := make(chan error)
	go func() {
		_, err := s.RunAttempt(s.Delivery(id))
		attempted <- err
	}()
	s.receiver.Await(2)
	require.NoError(t, s.Queue.AddSyncTask(t.Context(), uuid.MustParse(id)))
	s.startWorker(false)
	testkit.Await(t, "the replacement to find the attempt in flight", func() bool {
		described, err := s.temporal.DescribeWorkflowExecution(t.Context(), "delivery-"+id, "")
		require.NoError(t, err)
		pending := described.GetPendingActivities()
		return described.GetWorkflowExecutionInfo().GetExecution().GetRunId() != stuck && len(pending) == 1 && pending[0].GetAttempt() > 1
	})
	release()
	require.NoError(t, <-attempted)
	s.awaitWorkflow("delivery-"+id, enums.WORKFLOW_EXECUTION_STATUS_COMPLETED)
	require.Len(t, s.receiver.Requests(), 2)
}

func TestAWorkflowThatSleepsThroughItsRetryIsReplaced(t *testing.T) {
	s := newSite(t, time.Millisecond)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	id := s.Publish(`{}`)
	s.Drain()
	s.receiver.Answer(200)
	// The workflow is ahead of the record, as after the database was restored.
	ahead := activities.Progress{Status: models.StatusFailed, Step: 2, NextAttemptAt: new(time.Now().Add(time.Hour))}
	s.startWorkflow("postrider", "delivery-"+id, workflows.DeliveryName, workflows.DeliveryInput{ID: uuid.MustParse(id), Progress: ahead})

	s.moveClock(2 * time.Minute)
	s.startWorker(false)
	s.AwaitStatus(id, "success")
}

func TestARescueThatWasCutShortLosesNoManualRetry(t *testing.T) {
	s := newSite(t)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	id := s.Publish(`{}`)
	s.Drain()
	s.receiver.Answer(200)
	d := s.Delivery(id)
	stuck := s.startDelivery(oldQueue, id)
	require.NoError(t, s.temporal.SignalWorkflow(t.Context(), d.WorkflowID(), "", workflows.SignalRetry, &workflows.RetryRequest{ID: models.NewID()}))
	require.NoError(t, s.Queue.AddSyncTask(t.Context(), d.ID))

	// A worker replaced the run, and died before it passed the retry on.
	require.NoError(t, s.temporal.TerminateWorkflow(t.Context(), d.WorkflowID(), stuck, "replaced"))
	options := client.StartWorkflowOptions{ID: d.WorkflowID(), TaskQueue: "postrider", Memo: map[string]any{"replaces": stuck}}
	_, err := s.temporal.ExecuteWorkflow(t.Context(), options, workflows.DeliveryName, workflows.DeliveryInput{ID: d.ID, Progress: activities.ProgressOf(d)})
	require.NoError(t, err)

	s.startWorker(false)
	require.Equal(t, `["scheduled","manual"]`, s.AwaitStatus(id, "success").Text("attempts.#.trigger"))
}
