package worker

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/protobuf/types/known/timestamppb"
)

func TestABacklogIsNotAStall(t *testing.T) {
	longAgo := timestamppb.New(time.Now().Add(-time.Hour))
	waitingTask := &workflow.PendingWorkflowTaskInfo{State: enums.PENDING_WORKFLOW_TASK_STATE_SCHEDULED, ScheduledTime: longAgo, Attempt: 1}
	for name, c := range map[string]struct {
		taskQueue string
		task      *workflow.PendingWorkflowTaskInfo
		activity  enums.PendingActivityState
		want      stuckReason
	}{
		"a workflow task waits on our queue":     {taskQueue: "ours", task: waitingTask},
		"an activity waits on our queue":         {taskQueue: "ours", activity: enums.PENDING_ACTIVITY_STATE_SCHEDULED},
		"an activity is under way on another":    {taskQueue: "old", activity: enums.PENDING_ACTIVITY_STATE_STARTED},
		"a workflow task waits on another queue": {taskQueue: "old", task: waitingTask, want: otherTaskQueue},
		"a workflow task never comes back":       {taskQueue: "ours", task: &workflow.PendingWorkflowTaskInfo{Attempt: 6}, want: failingTasks},
	} {
		t.Run(name, func(t *testing.T) {
			reason, err := (&Client{taskQueue: "ours"}).whyStuck(t.Context(), &run{}, &workflowservice.DescribeWorkflowExecutionResponse{
				WorkflowExecutionInfo: &workflow.WorkflowExecutionInfo{TaskQueue: c.taskQueue, StartTime: longAgo, ExecutionTime: longAgo},
				PendingWorkflowTask:   c.task, PendingActivities: []*workflow.PendingActivityInfo{{State: c.activity}},
			})
			require.NoError(t, err)
			require.Equal(t, c.want, reason)
		})
	}
}
