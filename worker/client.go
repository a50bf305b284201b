package worker

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

// callTimeout bounds a call to Temporal. It is well within a lease's duration.
const callTimeout = 5 * time.Second

// Client starts and signals workflows. The API uses one without a worker.
type Client struct {
	temporal  client.Client
	taskQueue string
	log       *slog.Logger
	// unsearchable is set while the cluster does not know our search attributes.
	unsearchable atomic.Bool
}

// NewClient returns a Client. A Worker that shares it has its workflows started eagerly.
func NewClient(temporal client.Client, taskQueue string, log *slog.Logger) *Client {
	return &Client{temporal: temporal, taskQueue: taskQueue, log: log}
}

// Ping reports whether Temporal responds.
func (c *Client) Ping(ctx context.Context) error {
	_, err := c.temporal.CheckHealth(ctx, nil)
	return err
}

// Retry asks for one more attempt, from a new workflow if the delivery's has closed or been forgotten.
func (c *Client) Retry(ctx context.Context, d *models.Delivery) error {
	return c.signal(ctx, d, workflows.SignalRetry, &workflows.RetryRequest{ID: models.NewID()})
}

func (c *Client) signal(ctx context.Context, d *models.Delivery, name string, payload *workflows.RetryRequest) error {
	return c.withDelivery(ctx, d, func(ctx context.Context, options client.StartWorkflowOptions, input workflows.DeliveryInput) error {
		_, err := c.temporal.SignalWithStartWorkflow(ctx, options.ID, name, payload, options, workflows.DeliveryName, input)
		if err != nil {
			return fmt.Errorf("sending %s to %s: %w", name, options.ID, err)
		}
		return nil
	})
}

// start starts a delivery's workflow unless it is running.
func (c *Client) start(ctx context.Context, d *models.Delivery) error {
	return c.withDelivery(ctx, d, func(ctx context.Context, options client.StartWorkflowOptions, input workflows.DeliveryInput) error {
		options.EnableEagerStart = true
		_, err := c.temporal.ExecuteWorkflow(ctx, options, workflows.DeliveryName, input)
		if err != nil {
			return fmt.Errorf("starting %s: %w", options.ID, err)
		}
		return nil
	})
}

type startCall func(context.Context, client.StartWorkflowOptions, workflows.DeliveryInput) error

func (c *Client) withDelivery(ctx context.Context, d *models.Delivery, start startCall) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	input := workflows.DeliveryInput{ID: d.ID, Progress: activities.ProgressOf(d)}
	options := c.options(models.DeliveryWorkflowID(d.ID))
	if c.unsearchable.Load() {
		return start(ctx, options, input)
	}
	searchable := options
	attributes := []temporal.SearchAttributeUpdate{
		workflows.OrgKey.ValueSet(d.OrgID.String()),
		workflows.EndpointKey.ValueSet(d.EndpointID.String()),
		workflows.EventTypeKey.ValueSet(d.EventType),
	}
	if d.Status != models.StatusPending {
		attributes = append(attributes, workflows.StatusKey.ValueSet(string(d.Status)))
	}
	searchable.TypedSearchAttributes = temporal.NewSearchAttributes(attributes...)
	err := start(ctx, searchable, input)
	if _, refused := errors.AsType[*serviceerror.InvalidArgument](err); !refused {
		return err
	}
	warned := c.unsearchable.Swap(true)
	if !warned {
		c.log.WarnContext(ctx, "Temporal does not take the search attributes, so the Web UI cannot filter deliveries by them",
			"keywords", workflows.SearchAttributes(), "error", err)
	}
	return start(ctx, options, input)
}

func (c *Client) options(id string) client.StartWorkflowOptions {
	return client.StartWorkflowOptions{ID: id, TaskQueue: c.taskQueue, WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE}
}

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

// status is that of a workflow's latest run, and unspecified if Temporal knows none.
func (c *Client) status(ctx context.Context, workflowID string) (enums.WorkflowExecutionStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	description, err := c.temporal.DescribeWorkflowExecution(ctx, workflowID, "")
	if err != nil && !notFound(err) {
		return 0, fmt.Errorf("looking up %s: %w", workflowID, err)
	}
	return description.GetWorkflowExecutionInfo().GetStatus(), nil
}

func notFound(err error) bool {
	_, missing := errors.AsType[*serviceerror.NotFound](err)
	return missing
}
