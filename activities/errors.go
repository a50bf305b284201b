package activities

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/queue"
)

// snooze has Temporal run the activity again after a second. Such retries add nothing to the history.
func snooze(why string) error {
	return temporal.NewApplicationErrorWithOptions(why, "Snooze", temporal.ApplicationErrorOptions{
		NextRetryDelay: time.Second, Category: temporal.ApplicationErrorCategoryBenign,
	})
}

// forHistory turns an error into one that is safe to keep in a history. It logs those that are our own faults.
func (a *Activities) forHistory(ctx context.Context, err error) error {
	switch {
	case !activity.IsActivity(ctx):
		return err // the reconciler has called, and keeps no history
	case errors.Is(err, delivery.ErrStopping):
		return snooze("this worker is stopping")
	case errors.Is(err, queue.ErrInFlight):
		// Temporal runs an activity again when its first run is only slow, not dead.
		return snooze("an earlier run of this attempt is still in flight")
	case errors.Is(err, queue.ErrNoCapacity):
		return snooze("waiting for capacity at the endpoint")
	}
	const message = "an activity failed and will run again"
	workflowID := activity.GetInfo(ctx).WorkflowExecution.ID
	attrs := []slog.Attr{slog.String("workflow_id", workflowID), slog.Any("error", err)}
	if db.Unavailable(err) {
		a.failures.Write(ctx, message, slog.LevelWarn, message, attrs...)
		return temporal.NewApplicationError("the database is unavailable", "Database")
	}
	// Lines are summed up by organization, so that one's failures do not hide another's.
	org := a.orgAttr(ctx, workflowID)
	a.failures.Write(ctx, org.String(), slog.LevelWarn, message, append(attrs, org)...)
	return temporal.NewApplicationError("the worker's log has the cause", "Internal")
}

// orgAttr returns the org_id of a workflow's delivery or replay. If it finds none, it returns the empty attribute, which logs leave out.
func (a *Activities) orgAttr(ctx context.Context, workflowID string) slog.Attr {
	org, err := a.config.Store.OrgOfWorkflow(ctx, workflowID)
	if err != nil || org == uuid.Nil {
		return slog.Attr{}
	}
	return slog.Any("org_id", org)
}
