package workflows

import (
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
)

// postHere tries an activity that POSTs once, in this worker, at a third of the cost.
func postHere[In, Out any](ctx workflow.Context, name, summary string, input In) (Out, error) {
	here := workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		StartToCloseTimeout: attemptLimit, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1}, Summary: summary,
	})
	var output Out
	err := workflow.ExecuteLocalActivity(here, name, input).Get(ctx, &output)
	return output, err
}

// post runs an activity that POSTs, in any worker.
func post[In, Out any](ctx workflow.Context, name, summary string, input In) (Out, error) {
	return persist[In, Out](ctx, workflow.ActivityOptions{StartToCloseTimeout: attemptLimit, Summary: summary}, name, input)
}

// runAttempt makes an attempt. Its failure is a result, whether or not it has failed the activity.
func runAttempt(ctx workflow.Context, summary string, request activities.AttemptRequest) (activities.AttemptResult, error) {
	result, err := post[activities.AttemptRequest, activities.AttemptResult](ctx, activities.AttemptName, summary, request)
	if failed, ok := activities.FailedAttempt(err); ok {
		return failed, nil
	}
	return result, err
}

// runFirstAttempt is runAttempt that begins in this worker. In every release, any error there is followed by a regular activity.
func runFirstAttempt(ctx workflow.Context, summary string, request activities.AttemptRequest) (activities.AttemptResult, error) {
	result, err := postHere[activities.AttemptRequest, activities.AttemptResult](ctx, activities.AttemptName, summary, request)
	if err == nil {
		return result, nil
	}
	failed, ok := activities.FailedAttempt(err)
	if !ok {
		return runAttempt(ctx, summary, request)
	}

	// The Web UI draws every local activity alike, so the regular one repeats the failure.
	request.Failed = failed.Made.String()
	result, err = runAttempt(ctx, summary+": "+failed.Made.Failure(), request)
	if result.Status != "" {
		failed.Progress = result.Progress // an earlier release ran it, found the attempt on record, and read the delivery again
	}
	return failed, err
}
