package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/temporalclient"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

const callTimeout = temporalclient.CallTimeout

// Client starts and signals workflows. The API uses one without a worker.
type Client struct {
	temporal   client.Client
	taskQueue  string
	log        *slog.Logger
	attributes *attributeState
}

// NewClient returns a Client. A Worker that shares it has its workflows started eagerly.
func NewClient(temporal client.Client, taskQueue string, log *slog.Logger) *Client {
	return &Client{temporal: temporal, taskQueue: taskQueue, log: log, attributes: &attributeState{}}
}

// Ping reports whether Temporal responds, and takes this client's key.
func (c *Client) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := c.temporal.DescribeTaskQueue(ctx, c.taskQueue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	return err
}

// Retry asks for one more attempt, from a new workflow if the delivery's has closed or been forgotten.
// The caller writes the request to the audit log.
func (c *Client) Retry(ctx context.Context, d *models.Delivery) error {
	request := &workflows.RetryRequest{ID: models.AuditedRetryID(uuid.New())}
	return background.InOrg(d.OrgID, c.signal(ctx, d, workflows.SignalRetry, request))
}

// passOnRetry is Retry for a request that has a name. It does not cut a replacement's delay short, as a start would.
func (c *Client) passOnRetry(ctx context.Context, d *models.Delivery, id uuid.UUID) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	request := &workflows.RetryRequest{ID: id}
	err := c.temporal.SignalWorkflow(ctx, models.DeliveryWorkflowID(d.ID), "", workflows.SignalRetry, request)
	if notFound(err) {
		return c.signal(ctx, d, workflows.SignalRetry, request)
	}
	if err != nil {
		return fmt.Errorf("passing on a retry of delivery %s: %w", d.ID, err)
	}
	return nil
}

func inputOf(d *models.Delivery) workflows.DeliveryInput {
	return workflows.DeliveryInput{ID: d.ID, Progress: activities.ProgressOf(d)}
}

func (c *Client) signal(ctx context.Context, d *models.Delivery, name string, payload *workflows.RetryRequest) error {
	return c.withAttributes(ctx, d, func(ctx context.Context, attributes keywords) error {
		options := c.deliveryOptions(d, attributes)
		_, err := c.temporal.SignalWithStartWorkflow(ctx, options.ID, name, payload, options, workflows.DeliveryName, inputOf(d))
		if err != nil {
			return fmt.Errorf("sending %s to %s: %w", name, options.ID, err)
		}
		return nil
	})
}

// start starts a delivery's workflow unless it is running.
func (c *Client) start(ctx context.Context, d *models.Delivery) error {
	return c.withAttributes(ctx, d, func(ctx context.Context, attributes keywords) error {
		options := c.deliveryOptions(d, attributes)
		options.EnableEagerStart = true
		_, err := c.temporal.ExecuteWorkflow(ctx, options, workflows.DeliveryName, inputOf(d))
		if err != nil {
			return fmt.Errorf("starting %s: %w", options.ID, err)
		}
		return nil
	})
}

func (c *Client) options(id string) client.StartWorkflowOptions {
	return client.StartWorkflowOptions{ID: id, TaskQueue: c.taskQueue, WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE}
}

func (c *Client) deliveryOptions(d *models.Delivery, attributes keywords) client.StartWorkflowOptions {
	options := c.options(models.DeliveryWorkflowID(d.ID))
	options.TypedSearchAttributes = attributes.typed()
	options.StaticSummary = summaryOf(d)
	return options
}

// summaryOf returns what the Web UI says of a delivery's workflow. It reads that as Markdown, so the name is set as code.
func summaryOf(d *models.Delivery) string { return "`" + d.EventType + "`" }

func (c *Client) startBatch(ctx context.Context, id uuid.UUID) error {
	return c.startByID(ctx, models.BatchWorkflowID(id), workflows.BatchName, id)
}

// StartReplay starts a replay's workflow unless it is running.
func (c *Client) StartReplay(ctx context.Context, replay *models.Replay) error {
	return c.startByID(ctx, replay.WorkflowID(), workflows.ReplayName, replay.ID)
}

func (c *Client) startByID(ctx context.Context, workflowID, name string, id uuid.UUID) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	options := c.options(workflowID)
	options.EnableEagerStart = true
	if _, err := c.temporal.ExecuteWorkflow(ctx, options, name, id); err != nil {
		return fmt.Errorf("starting %s: %w", workflowID, err)
	}
	return nil
}

// cancel asks a workflow to close, if there is one.
func (c *Client) cancel(ctx context.Context, workflowID string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err := c.temporal.CancelWorkflow(ctx, workflowID, "")
	if err != nil && !notFound(err) {
		return fmt.Errorf("cancelling %s: %w", workflowID, err)
	}
	return nil
}

// terminate ends a stuck run that needs no replacement.
func (c *Client) terminate(ctx context.Context, r *run) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err := c.temporal.TerminateWorkflow(ctx, r.workflowID, r.id, "Postrider found it stuck: "+string(r.stuck))
	if err != nil && !notFound(err) {
		return fmt.Errorf("terminating %s: %w", r.workflowID, err)
	}
	return nil
}

// describe returns nil if Temporal knows no such workflow.
func (c *Client) describe(ctx context.Context, workflowID string) (*workflowservice.DescribeWorkflowExecutionResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	description, err := c.temporal.DescribeWorkflowExecution(ctx, workflowID, "")
	if err != nil && !notFound(err) {
		return nil, fmt.Errorf("looking up %s: %w", workflowID, err)
	}
	return description, nil
}

func notFound(err error) bool {
	_, missing := errors.AsType[*serviceerror.NotFound](err)
	return missing
}
