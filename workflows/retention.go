package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
)

// Retention removes what is older than the workers' retention. A Temporal schedule starts it.
func Retention(ctx workflow.Context, progress activities.PurgeProgress) (activities.PurgeProgress, error) {
	for range callsPerRun {
		var err error
		progress, err = call[activities.PurgeProgress, activities.PurgeProgress](ctx, activities.PurgeName, progress)
		if err != nil || progress.Done {
			return progress, err
		}
	}
	return progress, workflow.NewContinueAsNewError(ctx, RetentionName, progress)
}
