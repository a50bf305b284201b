package e2e

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	running   = enums.WORKFLOW_EXECUTION_STATUS_RUNNING
	completed = enums.WORKFLOW_EXECUTION_STATUS_COMPLETED
	failed    = enums.WORKFLOW_EXECUTION_STATUS_FAILED
	cancelled = enums.WORKFLOW_EXECUTION_STATUS_CANCELED
)

var quiet = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

// operator does to Temporal what a person would in its Web UI.
type operator struct {
	client.Client
	t *testing.T
}

func operate(t *testing.T, address string) operator {
	t.Helper()
	c, err := client.NewLazyClient(client.Options{HostPort: address, Logger: quiet})
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return operator{c, t}
}

func (o operator) await(workflow string, status enums.WorkflowExecutionStatus) {
	o.t.Helper()
	testkit.Await(o.t, workflow+" to be "+status.String(), func() bool {
		described, _ := o.DescribeWorkflowExecution(o.t.Context(), workflow, "")
		return described.GetWorkflowExecutionInfo().GetStatus() == status
	})
}

// history returns the events of a workflow's latest run.
func (o operator) history(workflow string) *history.History {
	o.t.Helper()
	return o.runHistory(workflow, "")
}

func (o operator) runHistory(workflow, run string) *history.History {
	o.t.Helper()
	var all history.History
	for events := o.GetWorkflowHistory(o.t.Context(), workflow, run, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		require.NoError(o.t, err)
		all.Events = append(all.Events, event)
	}
	return &all
}

// awaitActivity waits until some workflow has an activity of this name pending, and returns the workflow's id.
func (o operator) awaitActivity(name string) (workflow string) {
	o.t.Helper()
	testkit.Await(o.t, "a pending "+name+" activity", func() bool {
		found, err := o.ListWorkflow(o.t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: "ExecutionStatus='Running'"})
		require.NoError(o.t, err)
		for _, execution := range found.GetExecutions() {
			workflow = execution.GetExecution().GetWorkflowId()
			described, err := o.DescribeWorkflowExecution(o.t.Context(), workflow, "")
			require.NoError(o.t, err)
			for _, pending := range described.GetPendingActivities() {
				if pending.GetActivityType().GetName() == name {
					return true
				}
			}
		}
		return false
	})
	return workflow
}

// awaitFound waits until a search finds n workflows, and returns their ids.
func (o operator) awaitFound(query string, n int) (ids []string) {
	o.t.Helper()
	testkit.Await(o.t, "the search "+query, func() bool {
		found, err := o.ListWorkflow(o.t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: query})
		require.NoError(o.t, err)
		ids = nil
		for _, workflow := range found.GetExecutions() {
			ids = append(ids, workflow.GetExecution().GetWorkflowId())
		}
		return len(ids) == n
	})
	return ids
}

// failedActivities returns the messages of a run's activities that the Web UI draws as failed.
func failedActivities(run *history.History) (messages []string) {
	for _, event := range run.GetEvents() {
		if ended := event.GetActivityTaskFailedEventAttributes(); ended != nil {
			messages = append(messages, ended.GetFailure().GetMessage())
		}
	}
	return messages
}
