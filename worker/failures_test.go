package worker_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	sdkworker "go.temporal.io/sdk/worker"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/workflows"
)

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

func TestNoActivityFailsWhileTheFirstReleaseMayBeRunning(t *testing.T) {
	for name, upgrading := range map[string]bool{"alone": false, "upgrading": true} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, time.Millisecond)
			s.receiver.Answer(500)
			s.Register(s.receiver.URL)
			if upgrading {
				require.NoError(t, s.DB.Write(t.Context(), func(tx *gorm.DB) error {
					return tx.Exec("INSERT INTO settings VALUES ('clear_endpoint_urls', '', ''), ('clear_attempt_urls', '', '')").Error
				}))
			}

			s.startWorker(false)
			workflowID := "delivery-" + s.Publish(`{}`)
			s.awaitWorkflow(workflowID, enums.WORKFLOW_EXECUTION_STATUS_FAILED)
			require.Len(t, s.receiver.Requests(), 2)
			require.Equal(t, !upgrading, s.hasFailedActivity(workflowID))
		})
	}
}

func TestARescueDoesNotOweAManualRetryThatFailed(t *testing.T) {
	s := newSite(t, time.Hour)
	s.receiver.Answer(500)
	s.Register(s.receiver.URL)
	id := s.Publish(`{}`)
	s.Drain()
	shown := s.NewActivities()
	shown.ShowFailures(true)
	stop := s.startOldWorker(func(old sdkworker.Worker) { shown.Register(old) })
	stuck := s.startDelivery(oldQueue, id)
	workflowID := "delivery-" + id
	require.NoError(t, s.temporal.SignalWorkflow(t.Context(), workflowID, "", workflows.SignalRetry, nil))
	testkit.Await(t, "the retry to fail", func() bool { return s.hasFailedActivity(workflowID) })
	stop()

	require.NoError(t, s.Queue.AddSyncTask(t.Context(), uuid.MustParse(id)))
	s.startWorker(false)
	testkit.Await(t, "a replacement", func() bool { return s.temporal.GetWorkflow(t.Context(), workflowID, "").GetRunID() != stuck })
	events := s.temporal.GetWorkflowHistory(t.Context(), workflowID, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	require.True(t, events.HasNext())
	started, err := events.Next()
	require.NoError(t, err)
	require.NotContains(t, started.GetWorkflowExecutionStartedEventAttributes().GetInput().String(), "retries")
	require.Contains(t, string(started.GetUserMetadata().GetSummary().GetData()), testkit.EventType)
}
