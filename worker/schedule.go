package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/workflows"
)

const (
	// RetentionScheduleID names the Temporal schedule that applies the retention. Where another installation in the
	// namespace has that name, a hyphen and the id of this one's default organization follow.
	RetentionScheduleID = "postrider-retention"
	retentionInterval   = time.Hour
	// retentionOverlap keeps a run that is stuck from holding up all later ones. What a run has removed stays removed.
	retentionOverlap = enums.SCHEDULE_OVERLAP_POLICY_TERMINATE_OTHER
	// ownerMemo is the memo of the schedule's workflows that names their installation.
	ownerMemo = "installation"
)

var errOthersSchedule = errors.New("it belongs to another installation")

// keepSchedule makes sure that this installation has a retention schedule, and that it uses this worker's task queue.
func (w *Worker) keepSchedule(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	suffix := "-" + w.config.AdminOrg.String()
	err := w.updateSchedule(ctx, suffix)
	if notFound(err) {
		err = w.claimSchedule(ctx, "")
	}
	if errors.Is(err, errOthersSchedule) {
		err = w.claimSchedule(ctx, suffix)
	}
	if err != nil {
		return fmt.Errorf("keeping the retention schedule: %w", err)
	}
	return nil
}

func (w *Worker) claimSchedule(ctx context.Context, suffix string) error {
	err := w.updateSchedule(ctx, suffix)
	if !notFound(err) {
		return err
	}
	_, err = w.client.temporal.ScheduleClient().Create(ctx, client.ScheduleOptions{
		ID: RetentionScheduleID + suffix, Action: w.retentionAction(suffix), Overlap: retentionOverlap,
		Spec: client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: retentionInterval}}},
	})
	if errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
		return w.updateSchedule(ctx, suffix)
	}
	return err
}

func (w *Worker) retentionAction(suffix string) *client.ScheduleWorkflowAction {
	return &client.ScheduleWorkflowAction{
		ID: "retention" + suffix, Workflow: workflows.RetentionName, Args: []any{activities.PurgeProgress{}},
		TaskQueue: w.client.taskQueue, Memo: map[string]any{ownerMemo: w.config.AdminOrg.String()},
	}
}

// updateSchedule leaves an operator's changes to the schedule's times, and a pause, as they are.
func (w *Worker) updateSchedule(ctx context.Context, suffix string) error {
	handle := w.client.temporal.ScheduleClient().GetHandle(ctx, RetentionScheduleID+suffix)
	return handle.Update(ctx, client.ScheduleUpdateOptions{DoUpdate: func(input client.ScheduleUpdateInput) (*client.ScheduleUpdate, error) {
		schedule := input.Description.Schedule
		action, ok := schedule.Action.(*client.ScheduleWorkflowAction)
		if !ok {
			return nil, errOthersSchedule
		}
		owner := ownerOf(action)
		onOurQueue := action.TaskQueue == w.client.taskQueue
		// The first release named no owner, so only the task queue tells whose its schedule is.
		ours := owner == w.config.AdminOrg.String() || owner == "" && onOurQueue
		if !ours {
			return nil, errOthersSchedule
		}
		if owner != "" && onOurQueue {
			return nil, temporal.ErrSkipScheduleUpdate
		}
		schedule.Action = w.retentionAction(suffix)
		schedule.Policy.Overlap = retentionOverlap
		return &client.ScheduleUpdate{Schedule: &schedule}, nil
	}})
}

func ownerOf(action *client.ScheduleWorkflowAction) string {
	payload, _ := action.Memo[ownerMemo].(*common.Payload)
	return decodeText(payload)
}
