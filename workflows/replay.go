package workflows

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/models"
)

// Once its deliveries are all made, a replay looks ever less often whether they have been attempted.
const (
	firstReplayPoll = 250 * time.Millisecond
	lastReplayPoll  = 10 * time.Second
)

// Replay puts past events in the delivery queue again, page by page, and ends when each has been attempted.
func Replay(ctx workflow.Context, id uuid.UUID) (activities.ReplayProgress, error) {
	var progress activities.ReplayProgress
	var err error
	poll := firstReplayPoll
	for range callsPerRun {
		progress, err = call[uuid.UUID, activities.ReplayProgress](ctx, activities.ReplayStepName, id)
		workflow.SetCurrentDetails(ctx, fmt.Sprintf("%d events scanned, %d deliveries made", progress.Scanned, progress.Queued))
		if err == nil && progress.Status == models.ReplayRunning && !progress.Scanning {
			err = workflow.Sleep(ctx, poll)
			poll = min(2*poll, lastReplayPoll)
		}
		if temporal.IsCanceledError(err) {
			detached, _ := workflow.NewDisconnectedContext(ctx)
			_, stopErr := call[uuid.UUID, struct{}](detached, activities.StopReplayName, id)
			return progress, errors.Join(err, stopErr)
		}
		if err != nil || progress.Status != models.ReplayRunning {
			return progress, err
		}
	}
	return progress, workflow.NewContinueAsNewError(ctx, ReplayName, id)
}
