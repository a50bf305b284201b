package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"google.golang.org/grpc/codes"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/workflows"
)

const (
	// RetentionScheduleID names the Temporal schedule that applies the retention.
	RetentionScheduleID = "postrider-retention"
	retentionInterval   = time.Hour
)

// awaitNamespace waits for Temporal to respond. A refusal that waiting will not change is an error.
func (w *Worker) awaitNamespace(ctx context.Context) error {
	failures := background.FailureLog{Log: w.config.Log, What: "reaching Temporal"}
	for {
		call, cancel := context.WithTimeout(ctx, callTimeout)
		_, err := w.client.temporal.WorkflowService().DescribeNamespace(call, &workflowservice.DescribeNamespaceRequest{Namespace: w.config.Namespace})
		cancel()
		switch serviceerror.ToStatus(err).Code() {
		case codes.OK:
			return nil
		case codes.NotFound:
			return fmt.Errorf("--temporal-namespace %q does not exist: create it with a retention of at least 7 days", w.config.Namespace)
		case codes.PermissionDenied, codes.Unauthenticated:
			return fmt.Errorf("Temporal at --temporal-address denied access; check --temporal-api-key and the client certificate: %w", err)
		}
		failures.Note(ctx, err)
		background.Sleep(ctx, time.Second)
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// registerSearchAttributes adds those that are missing. Where the cluster refuses,
// they may have been added by hand, so the next start finds out and warns if not.
func (w *Worker) registerSearchAttributes(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	defer w.client.unsearchable.Store(false)
	operator := w.client.temporal.OperatorService()
	known, err := operator.ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: w.config.Namespace})
	missing := map[string]enums.IndexedValueType{}
	for _, name := range workflows.SearchAttributes() {
		if _, ok := known.GetCustomAttributes()[name]; !ok {
			missing[name] = enums.INDEXED_VALUE_TYPE_KEYWORD
		}
	}
	if err == nil && len(missing) > 0 {
		_, err = operator.AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: w.config.Namespace, SearchAttributes: missing})
	}
	if err != nil {
		w.config.Log.DebugContext(ctx, "the search attributes could not be registered", "error", err)
	}
}

// keepSetUp puts back what is lost when Temporal's store is replaced.
func (w *Worker) keepSetUp(ctx context.Context) error {
	w.registerSearchAttributes(ctx)
	if !w.config.Purge {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := w.client.temporal.ScheduleClient().Create(ctx, client.ScheduleOptions{
		ID:   RetentionScheduleID,
		Spec: client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: retentionInterval}}},
		Action: &client.ScheduleWorkflowAction{
			ID: "retention", Workflow: workflows.RetentionName, Args: []any{activities.PurgeProgress{}}, TaskQueue: w.client.taskQueue,
		},
	})
	if err != nil && !errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
		return fmt.Errorf("creating the schedule %s: %w", RetentionScheduleID, err)
	}
	return nil
}
