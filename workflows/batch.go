package workflows

import (
	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
)

// Batch makes many first attempts in one workflow. It retries nothing: the record of a
// failure has the dispatcher start that delivery's own workflow.
func Batch(ctx workflow.Context, id uuid.UUID) (activities.BatchResult, error) {
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	result, err := attempt[uuid.UUID, activities.BatchResult](ctx, true, activities.AttemptBatchName, "first attempts", id)
	for err == nil && len(result.Unrecorded) > 0 {
		_, err = call[activities.Made, activities.Progress](ctx, activities.RecordName, result.Unrecorded[0])
		result.Unrecorded = result.Unrecorded[1:]
	}
	return result, err
}
