// Package workflows owns the deterministic orchestration. The database is the truth and these are
// the clock: each can start from a record at any point.
//
// Running workflows replay this code, so a change to the commands that it issues needs workflow.GetVersion.
package workflows

import (
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// The names under which the workflows are registered.
const (
	DeliveryName  = "Delivery"
	BatchName     = "Batch"
	ReplayName    = "Replay"
	RetentionName = "Retention"
)

// The search attributes of a delivery. StatusKey is set from the first failure
// on: a delivery that succeeds at once is found by ExecutionStatus alone.
var (
	OrgKey       = temporal.NewSearchAttributeKeyKeyword("OrgId")
	EndpointKey  = temporal.NewSearchAttributeKeyKeyword("EndpointId")
	EventTypeKey = temporal.NewSearchAttributeKeyKeyword("EventType")
	StatusKey    = temporal.NewSearchAttributeKeyKeyword("DeliveryStatus")
	EventKey     = temporal.NewSearchAttributeKeyKeyword("EventId")
	// EventExternalKey is the event's own id, and is set only if it has one.
	EventExternalKey = temporal.NewSearchAttributeKeyKeyword("EventExternalId")
)

// SearchAttributes names the search attributes, which are all keywords. Add only at the end.
func SearchAttributes() []string {
	return []string{
		OrgKey.GetName(), EndpointKey.GetName(), EventTypeKey.GetName(), StatusKey.GetName(), EventKey.GetName(), EventExternalKey.GetName(),
	}
}

// Registry is a Temporal worker, a replayer or a test environment.
type Registry interface {
	RegisterWorkflowWithOptions(fn any, options workflow.RegisterOptions)
}

// Register makes the workflows known under their names.
func Register(r Registry) {
	r.RegisterWorkflowWithOptions(Delivery, workflow.RegisterOptions{Name: DeliveryName})
	r.RegisterWorkflowWithOptions(Batch, workflow.RegisterOptions{Name: BatchName})
	r.RegisterWorkflowWithOptions(Replay, workflow.RegisterOptions{Name: ReplayName})
	r.RegisterWorkflowWithOptions(Retention, workflow.RegisterOptions{Name: RetentionName})
}

const (
	// attemptLimit exceeds the longest attempt timeout that a policy may have.
	attemptLimit = 10 * time.Minute
	// heartbeatLimit is how soon Temporal notices that an activity's worker has died.
	heartbeatLimit = 10 * time.Second
	// longestBackoff is how soon an activity runs again once the database is back.
	longestBackoff = 5 * time.Second
	// callLimit is for activities that only talk to the database.
	callLimit = 30 * time.Second
	// callsPerRun bounds the history of a workflow that loops.
	callsPerRun = 200
)

// start starts an activity that runs until it succeeds, or reports a failed attempt. Its other errors are our own faults,
// so there is no giving up.
func start[In any](ctx workflow.Context, options workflow.ActivityOptions, name string, input In) workflow.Future {
	options.RetryPolicy = &temporal.RetryPolicy{InitialInterval: time.Second, MaximumInterval: longestBackoff}
	options.HeartbeatTimeout = heartbeatLimit
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, options), name, input)
}

// persist is start that waits for the result.
func persist[In, Out any](ctx workflow.Context, options workflow.ActivityOptions, name string, input In) (Out, error) {
	var output Out
	err := start(ctx, options, name, input).Get(ctx, &output)
	return output, err
}

// call runs an activity that only talks to the database.
func call[In, Out any](ctx workflow.Context, name string, input In) (Out, error) {
	return persist[In, Out](ctx, workflow.ActivityOptions{StartToCloseTimeout: callLimit}, name, input)
}
