package worker

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/converter"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/workflows"
)

// history is what a run's events hold that the records do not. It must outlive the run.
type history struct {
	runID        string
	workflowType string
	// accepted names every manual retry that reached the run.
	accepted []string
	// retries name the manual retries that have not been made, oldest first. begun is one more, whose activity has not ended.
	retries []string
	begun   string
	// unrecorded are the attempts made while the database was unavailable. Recording one again changes nothing.
	unrecorded  []activities.Made
	cancelAsked bool

	// taskFailed is true if the last workflow task failed by the workflow's own fault.
	taskFailed bool
	// timerAt is when the timer that is running fires.
	timerAt      *time.Time
	terminatedBy string
}

// raceCauses are the failures of a workflow task that its next try does not repeat.
var raceCauses = []enums.WorkflowTaskFailedCause{
	enums.WORKFLOW_TASK_FAILED_CAUSE_UNHANDLED_COMMAND,
	enums.WORKFLOW_TASK_FAILED_CAUSE_FORCE_CLOSE_COMMAND,
	enums.WORKFLOW_TASK_FAILED_CAUSE_FAILOVER_CLOSE_COMMAND,
	enums.WORKFLOW_TASK_FAILED_CAUSE_RESET_STICKY_TASK_QUEUE,
	enums.WORKFLOW_TASK_FAILED_CAUSE_RESET_WORKFLOW,
}

func (c *Client) readHistory(ctx context.Context, r *run) (*history, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	h := &history{runID: r.id}
	events := c.temporal.GetWorkflowHistory(ctx, r.workflowID, r.id, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		if err != nil {
			return nil, fmt.Errorf("reading the history of %s: %w", r.workflowID, err)
		}
		h.add(event)
	}
	return h, nil
}

// decode returns the first of some payloads. One that is absent, or of another type, gives the zero value.
func decode[T any](payloads *common.Payloads) T {
	var value, zero T
	if err := converter.GetDefaultDataConverter().FromPayloads(payloads, &value); err != nil {
		return zero
	}
	return value
}

// decodeText returns a memo's text, or "" if there is none.
func decodeText(payload *common.Payload) string {
	if payload == nil {
		return ""
	}
	return decode[string](&common.Payloads{Payloads: []*common.Payload{payload}})
}

func (h *history) add(event *historypb.HistoryEvent) {
	switch event.GetEventType() {
	case enums.EVENT_TYPE_WORKFLOW_EXECUTION_STARTED:
		started := event.GetWorkflowExecutionStartedEventAttributes()
		h.workflowType = started.GetWorkflowType().GetName()
		if carried := decode[workflows.DeliveryInput](started.GetInput()).Retries; carried != nil {
			h.retries = *carried
			h.accepted = slices.Clone(*carried)
		}
	case enums.EVENT_TYPE_WORKFLOW_EXECUTION_SIGNALED:
		h.addSignal(event)
	case enums.EVENT_TYPE_ACTIVITY_TASK_SCHEDULED:
		scheduled := event.GetActivityTaskScheduledEventAttributes()
		if scheduled.GetActivityType().GetName() == activities.AttemptName {
			h.begin(decode[activities.AttemptRequest](scheduled.GetInput()).Manual)
		}
	case enums.EVENT_TYPE_ACTIVITY_TASK_COMPLETED:
		h.begun = ""
		h.addResult(event.GetActivityTaskCompletedEventAttributes().GetResult())
	case enums.EVENT_TYPE_ACTIVITY_TASK_FAILED:
		h.begun = ""
	case enums.EVENT_TYPE_MARKER_RECORDED:
		h.addResult(event.GetMarkerRecordedEventAttributes().GetDetails()["result"])
	case enums.EVENT_TYPE_WORKFLOW_EXECUTION_CANCEL_REQUESTED:
		h.cancelAsked = true
	case enums.EVENT_TYPE_WORKFLOW_TASK_FAILED:
		h.taskFailed = h.taskFailed || !slices.Contains(raceCauses, event.GetWorkflowTaskFailedEventAttributes().GetCause())
	case enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED:
		h.taskFailed = false
	case enums.EVENT_TYPE_TIMER_STARTED:
		h.timerAt = new(event.GetEventTime().AsTime().Add(event.GetTimerStartedEventAttributes().GetStartToFireTimeout().AsDuration()))
	case enums.EVENT_TYPE_TIMER_FIRED, enums.EVENT_TYPE_TIMER_CANCELED:
		h.timerAt = nil
	case enums.EVENT_TYPE_WORKFLOW_EXECUTION_TERMINATED:
		h.terminatedBy = event.GetWorkflowExecutionTerminatedEventAttributes().GetIdentity()
	}
}

func (h *history) addSignal(event *historypb.HistoryEvent) {
	signal := event.GetWorkflowExecutionSignaledEventAttributes()
	if signal.GetSignalName() != workflows.SignalRetry {
		return
	}
	id := decode[workflows.RetryRequest](signal.GetInput()).ID
	if id == uuid.Nil {
		// Every worker that reads this history must give the request the same name.
		id = uuid.NewSHA1(uuid.Nil, []byte(h.runID+"/"+strconv.FormatInt(event.GetEventId(), 10)))
	}
	h.retries = append(h.retries, id.String())
	h.accepted = append(h.accepted, id.String())
}

// maxWaitingRetries is package workflows' limit, beyond which one attempt serves all the requests that wait.
const maxWaitingRetries = 10

// begin takes the requests that a manual attempt serves off the list. name is empty for a scheduled attempt.
func (h *history) begin(name string) {
	h.begun = name
	switch {
	case name == "" || len(h.retries) == 0:
	case h.retries[0] != name && len(h.retries) > maxWaitingRetries:
		h.retries = nil
	default:
		h.retries = h.retries[1:]
	}
}

func (h *history) addResult(payloads *common.Payloads) {
	if h.workflowType == workflows.BatchName {
		h.unrecorded = append(h.unrecorded, decode[activities.BatchResult](payloads).Unrecorded...)
		return
	}
	if result := decode[activities.AttemptResult](payloads); result.Unrecorded && result.Made != nil {
		h.unrecorded = append(h.unrecorded, *result.Made)
	}
}

// owedRetries names every manual retry that the run has accepted and not finished.
func (h *history) owedRetries() []string {
	if h.begun == "" {
		return h.retries
	}
	return append([]string{h.begun}, h.retries...)
}
