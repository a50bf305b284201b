package activities

import (
	"context"
	"errors"
	"log/slog"
	"time"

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
	a.failures.Write(ctx, message, slog.LevelWarn, message, slog.String("workflow_id", activity.GetInfo(ctx).WorkflowExecution.ID), slog.Any("error", err))
	if db.Unavailable(err) {
		return temporal.NewApplicationError("the database is unavailable", "Database")
	}
	return temporal.NewApplicationError("the worker's log has the cause", "Internal")
}
