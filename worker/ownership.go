package worker

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/temporalclient"
)

// Another installation's activity is handed back quickPasses times in quick succession, for one of its own workers to
// take. If none does, they are down, and it is handed back slowly.
const (
	quickPasses = 30
	quickPass   = 100 * time.Millisecond
	slowPass    = 5 * time.Second
)

// ownership keeps a worker from running the activities of another installation that shares its task queue.
// It would find no record for them, and take that to mean that the record was erased.
type ownership struct {
	interceptor.WorkerInterceptorBase
	worker *Worker
}

func (o *ownership) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &ownedActivity{ActivityInboundInterceptorBase: interceptor.ActivityInboundInterceptorBase{Next: next}, worker: o.worker}
}

type ownedActivity struct {
	interceptor.ActivityInboundInterceptorBase
	worker *Worker
}

func (a *ownedActivity) ExecuteActivity(ctx context.Context, input *interceptor.ExecuteActivityInput) (any, error) {
	if a.worker.owns(ctx) {
		return a.Next.ExecuteActivity(ctx, input)
	}
	delay := quickPass
	if activity.GetInfo(ctx).Attempt > quickPasses {
		delay = slowPass
	}
	return nil, temporal.NewApplicationErrorWithOptions("this worker belongs to another installation", "Snooze",
		temporal.ApplicationErrorOptions{NextRetryDelay: delay, Category: temporal.ApplicationErrorCategoryBenign})
}

func (w *Worker) owns(ctx context.Context) bool {
	if owner, named := temporalclient.Owner(ctx); named {
		return owner == w.config.AdminOrg
	}
	// A workflow that names no installation is ours if we have its record, or if no other worker has wanted it.
	info := activity.GetInfo(ctx)
	return info.Attempt > quickPasses || !w.lacksRecord(ctx, info.WorkflowExecution.ID)
}

// lacksRecord reports whether a workflow is for a delivery or a replay that this database does not have.
func (w *Worker) lacksRecord(ctx context.Context, workflowID string) bool {
	_, err := w.store.OrgOfWorkflow(ctx, workflowID)
	return errors.Is(err, store.ErrNotFound)
}
