package worker

import (
	"context"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
)

const (
	// firstTaskGrace is how long a new run is left alone, so that workers on two task queues do not take it from each other.
	firstTaskGrace = 2 * time.Second
	// replacementGrace is how long a replacement may fail, so that a fault that no new run cures makes few of them.
	replacementGrace = 30 * time.Second
	// maxTaskTries is how often a workflow task may be handed out and not come back.
	maxTaskTries = 5
	// serverIdentity is who terminates a workflow that exceeds one of Temporal's limits.
	serverIdentity = "history-service"
)

// stuckReason says why a run will not go on by itself.
type stuckReason string

const (
	notStuck        stuckReason = ""
	otherTaskQueue  stuckReason = "it is on another task queue"
	failingTasks    stuckReason = "its workflow tasks fail"
	endedByTemporal stuckReason = "Temporal ended it at one of its limits"
	oversleeping    stuckReason = "it waits for nothing that is due"
)

// run is the latest run of a workflow. If Temporal knows none, it is closed and has no id.
type run struct {
	workflowID, id string
	// replaces is the id of the stuck run that this one took over from, if any.
	replaces string
	open     bool
	// busy is true while an open run has a task, waiting or under way.
	busy bool
	// terminatedAt is set if an operator, or Client.terminate, ended the run.
	terminatedAt *time.Time
	stuck        stuckReason
}

// inspect looks up a workflow. A task that only waits on our own task queue is a backlog, and never makes it stuck.
func (c *Client) inspect(ctx context.Context, workflowID string) (*run, error) {
	described, err := c.describe(ctx, workflowID)
	if err != nil {
		return nil, err
	}
	info := described.GetWorkflowExecutionInfo()
	r := &run{workflowID: workflowID, id: info.GetExecution().GetRunId(), replaces: replacedRun(info)}
	switch info.GetStatus() {
	case enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		r.open = true
		young := time.Since(info.GetExecutionTime().AsTime()) < firstTaskGrace
		r.busy = described.GetPendingWorkflowTask() != nil || len(described.GetPendingActivities()) > 0 ||
			young && (r.replaces != "" || info.GetTaskQueue() != c.taskQueue)
		if !young {
			r.stuck, err = c.whyStuck(ctx, r, described)
		}
	case enums.WORKFLOW_EXECUTION_STATUS_PAUSED:
		r.open = true
		r.busy = true
	case enums.WORKFLOW_EXECUTION_STATUS_TERMINATED:
		var past *history
		past, err = c.readHistory(ctx, r)
		if err == nil && past.terminatedBy == serverIdentity {
			r.stuck = endedByTemporal
		} else {
			r.terminatedAt = new(info.GetCloseTime().AsTime())
		}
	}
	return r, err
}

func replacedRun(info *workflow.WorkflowExecutionInfo) string {
	// A run that continues as new hands its memo down.
	if info.GetFirstRunId() != info.GetExecution().GetRunId() {
		return ""
	}
	return decodeText(info.GetMemo().GetFields()[replacesMemo])
}

func (c *Client) whyStuck(ctx context.Context, r *run, described *workflowservice.DescribeWorkflowExecutionResponse) (stuckReason, error) {
	// An activity under way may be a POST. Its result reaches the history even if the workflow is stuck.
	underWay := func(a *workflow.PendingActivityInfo) bool {
		return a.GetState() == enums.PENDING_ACTIVITY_STATE_STARTED
	}
	if slices.ContainsFunc(described.GetPendingActivities(), underWay) {
		return notStuck, nil
	}
	info := described.GetWorkflowExecutionInfo()
	task := described.GetPendingWorkflowTask()
	if info.GetTaskQueue() != c.taskQueue && task.GetState() != enums.PENDING_WORKFLOW_TASK_STATE_STARTED {
		return otherTaskQueue, nil
	}
	if task.GetAttempt() < 2 || r.replaces != "" && time.Since(info.GetStartTime().AsTime()) < replacementGrace {
		return notStuck, nil
	}
	if task.GetAttempt() > maxTaskTries {
		return failingTasks, nil
	}
	// A second try also follows the death of a worker, which the next one makes up for.
	past, err := c.readHistory(ctx, r)
	if err != nil || !past.taskFailed {
		return notStuck, err
	}
	return failingTasks, nil
}
