package worker

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/sdk/v1"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/converter"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/temporalclient"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

// handoverDelay is how long nothing takes over from a run that we have ended. If that run began an attempt at its last
// moment, the attempt's lease is marked as in use by then, and so keeps a second POST away.
const handoverDelay = queue.RenewInterval + time.Second

// replacesMemo is the memo in which a replacement names the run before it.
const replacesMemo = "replaces"

// rescueDelivery replaces a delivery's stuck run with one that starts from the record, and owes what the old one did.
func (w *Worker) rescueDelivery(ctx context.Context, id uuid.UUID, stuck *run) error {
	before, err := w.salvage(ctx, stuck)
	if err != nil {
		return err
	}
	d, err := w.store.AnyDelivery(ctx, id)
	if err != nil {
		return fmt.Errorf("reading delivery %s: %w", id, err)
	}
	input := inputOf(d)
	carried := before.owedRetries()
	if len(carried) > 0 {
		input.Retries = &carried
	}
	err = w.client.withAttributes(ctx, d, func(ctx context.Context, attributes keywords) error {
		return w.replace(ctx, stuck, successor{workflowType: workflows.DeliveryName, input: input, org: d.OrgID, attributes: attributes, summary: summaryOf(d)})
	})
	if err != nil {
		return err
	}

	// The signals that came during the old run's last task reach its history only as it ends.
	ctx = context.WithoutCancel(ctx)
	after, err := w.salvage(ctx, stuck)
	if err != nil {
		return err
	}
	if _, err := w.passOnRetries(ctx, d, after, carried); err != nil {
		return err
	}
	if after.cancelAsked {
		return w.client.cancel(ctx, stuck.workflowID)
	}
	return nil
}

// passOnRetries signals the manual retries that an ended run owes, except those that its replacement has already.
func (w *Worker) passOnRetries(ctx context.Context, d *models.Delivery, ended *history, has []string) (passed bool, err error) {
	for _, name := range ended.owedRetries() {
		request, err := uuid.Parse(name)
		if err != nil || slices.Contains(has, name) {
			continue // a name of another form was made by the run, for a signal that was carried under ours
		}
		if err := w.client.passOnRetry(ctx, d, request); err != nil {
			return false, err
		}
		passed = true
	}
	return passed, nil
}

// finishRescue makes up for a worker that died between replacing a run and passing on its retries.
func (w *Worker) finishRescue(ctx context.Context, d *models.Delivery, replacement *run) (passed bool, err error) {
	ended, err := w.client.readHistory(ctx, &run{workflowID: replacement.workflowID, id: replacement.replaces})
	if notFound(err) {
		return false, nil // Temporal has forgotten it
	}
	if err != nil {
		return false, err
	}
	current, err := w.client.readHistory(ctx, replacement)
	if err != nil {
		return false, err
	}
	return w.passOnRetries(ctx, d, ended, current.accepted)
}

// salvage reads a run's history, and records the attempts that only the history knows of.
func (w *Worker) salvage(ctx context.Context, r *run) (*history, error) {
	past, err := w.client.readHistory(ctx, r)
	if err != nil {
		return nil, err
	}
	for _, made := range past.unrecorded {
		if _, err := w.config.Activities.Record(ctx, made); err != nil {
			return nil, fmt.Errorf("recording an attempt that %s made: %w", r.workflowID, err)
		}
	}
	return past, nil
}

// successor is the run that takes over from a stuck one.
type successor struct {
	workflowType string
	input        any
	org          uuid.UUID
	attributes   keywords
	summary      string
}

// replace ends a run and starts its successor in one step, so that no worker ever finds the workflow terminated and
// takes that for an operator's wish. The SDK's client cannot set the request's id, by which Temporal makes one successor
// of several workers' requests.
func (w *Worker) replace(ctx context.Context, stuck *run, next successor) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	payloads, err := converter.GetDefaultDataConverter().ToPayloads(next.input)
	if err != nil {
		return fmt.Errorf("encoding the input of %s: %w", stuck.workflowID, err)
	}
	encoded, err := next.attributes.encoded()
	if err != nil {
		return err
	}
	replaced, err := converter.GetDefaultDataConverter().ToPayload(stuck.id)
	if err != nil {
		return fmt.Errorf("encoding the memo of %s: %w", stuck.workflowID, err)
	}
	request := &workflowservice.StartWorkflowExecutionRequest{
		Namespace: w.config.Namespace, WorkflowId: stuck.workflowID, WorkflowType: &common.WorkflowType{Name: next.workflowType},
		TaskQueue: &taskqueue.TaskQueue{Name: w.client.taskQueue, Kind: enums.TASK_QUEUE_KIND_NORMAL},
		Input:     payloads, SearchAttributes: encoded, Header: temporalclient.Header(w.config.AdminOrg),
		Memo:                  &common.Memo{Fields: map[string]*common.Payload{replacesMemo: replaced}},
		RequestId:             uuid.NewSHA1(uuid.Nil, []byte(stuck.id)).String(),
		WorkflowIdReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE,
		WorkflowStartDelay:    durationpb.New(handoverDelay),
	}
	if next.summary != "" {
		summary, err := converter.GetDefaultDataConverter().ToPayload(next.summary)
		if err != nil {
			return fmt.Errorf("encoding the summary of %s: %w", stuck.workflowID, err)
		}
		request.UserMetadata = &sdk.UserMetadata{Summary: summary}
	}
	if stuck.open {
		request.WorkflowIdConflictPolicy = enums.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING
	}
	if _, err := w.client.temporal.WorkflowService().StartWorkflowExecution(ctx, request); err != nil {
		return fmt.Errorf("replacing %s: %w", stuck.workflowID, err)
	}
	w.logRescue(ctx, stuck, slog.Any("org_id", next.org))
	return nil
}

// logRescue sums up by reason, since a changed task queue makes a rescue for each waiting delivery.
func (w *Worker) logRescue(ctx context.Context, stuck *run, attrs ...slog.Attr) {
	attrs = append(attrs, slog.String("workflow_id", stuck.workflowID), slog.String("run_id", stuck.id), slog.String("reason", string(stuck.stuck)))
	w.rescues.Write(ctx, string(stuck.stuck), slog.LevelWarn, "a stuck workflow was ended, and its work goes on in a new one", attrs...)
}

// rescueReplay replaces a replay's stuck run. The record holds all that the new one needs.
func (w *Worker) rescueReplay(ctx context.Context, record *models.Replay, stuck *run) error {
	past, err := w.client.readHistory(ctx, stuck)
	if err != nil {
		return err
	}
	if err := w.replace(ctx, stuck, successor{workflowType: workflows.ReplayName, input: record.ID, org: record.OrgID}); err != nil {
		return err
	}
	if past.cancelAsked {
		return w.client.cancel(ctx, stuck.workflowID)
	}
	return nil
}

// batchEnded reports whether a batch workflow will make and record no more attempts. It ends one that is stuck.
func (w *Worker) batchEnded(ctx context.Context, id uuid.UUID) (bool, error) {
	r, err := w.client.inspect(ctx, models.BatchWorkflowID(id))
	switch {
	case err != nil:
		return false, err
	case r.open && r.stuck != notStuck:
		if err := w.client.terminate(ctx, r); err != nil {
			return false, err
		}
		w.logRescue(ctx, r)
		return false, nil
	case r.open, r.terminatedAt != nil && time.Since(*r.terminatedAt) < handoverDelay:
		return false, nil
	case r.terminatedAt != nil, r.stuck != notStuck:
		_, err := w.salvage(ctx, r)
		return err == nil, err
	default:
		return true, nil
	}
}
