package worker

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/temporalclient"
	"github.com/postrider-dev/postrider/workflows"
)

// starter is the dispatcher's way into Temporal.
type starter struct{ worker *Worker }

// StartAttempt starts the delivery's workflow, or signals the one that it may have already.
func (s starter) StartAttempt(ctx context.Context, grant queue.Grant) error {
	return background.InOrg(grant.Delivery.OrgID, s.startOrResume(ctx, grant))
}

func (s starter) startOrResume(ctx context.Context, grant queue.Grant) error {
	w := s.worker
	if !grant.Resume {
		return w.client.start(ctx, grant.Delivery)
	}
	err := s.resume(ctx, grant)
	if err == nil {
		return nil
	}
	// If Temporal responds, the trouble is this delivery's own, and it must not stay at the head of its endpoint's queue.
	if _, down := temporalclient.DescribeNamespace(ctx, w.client.temporal, w.config.Namespace); down != nil {
		return err
	}
	return errors.Join(err, w.queue.MoveToBack(ctx, grant.Delivery))
}

func (s starter) resume(ctx context.Context, grant queue.Grant) error {
	w := s.worker
	r, err := w.inspect(ctx, grant.Delivery)
	switch {
	case err != nil:
		return err
	case r.terminatedAt != nil:
		return w.queue.Release(ctx, grant.Lease)
	case r.stuck != notStuck:
		return w.rescueDelivery(ctx, grant.Delivery.ID, r)
	default:
		return w.client.signal(ctx, grant.Delivery, workflows.SignalTurn, nil)
	}
}

// StartBatch starts a batch workflow.
func (s starter) StartBatch(ctx context.Context, id uuid.UUID) error {
	return s.worker.client.startBatch(ctx, id)
}
