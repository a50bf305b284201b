package workflows

import (
	"errors"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
)

// recordTogether names the change from recording a batch's attempts one after another.
const recordTogether = "record-together"

// Batch makes many first attempts in one workflow. It retries nothing: the record of a
// failure has the dispatcher start that delivery's own workflow.
func Batch(ctx workflow.Context, id uuid.UUID) (activities.BatchResult, error) {
	ctx, _ = workflow.NewDisconnectedContext(ctx)
	const summary = "first attempts"
	result, err := postHere[uuid.UUID, activities.BatchResult](ctx, activities.AttemptBatchName, summary, id)
	if err != nil {
		result, err = post[uuid.UUID, activities.BatchResult](ctx, activities.AttemptBatchName, summary, id)
	}
	if err != nil || len(result.Unrecorded) == 0 {
		return result, err
	}
	unrecorded := result.Unrecorded
	result.Unrecorded = nil
	// The batch's endpoints wait until these are on record, so they are recorded together.
	together := workflow.GetVersion(ctx, recordTogether, workflow.DefaultVersion, 1) == 1
	var records []workflow.Future
	for _, made := range unrecorded {
		record := start(ctx, workflow.ActivityOptions{StartToCloseTimeout: callLimit}, activities.RecordName, made)
		records = append(records, record)
		if !together {
			_ = record.Get(ctx, nil) // its error is read below
		}
	}
	for _, record := range records {
		err = errors.Join(err, record.Get(ctx, nil))
	}
	return result, err
}
