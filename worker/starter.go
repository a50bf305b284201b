package worker

import (
	"context"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/workflows"
)

// starter is the dispatcher's way into Temporal.
type starter struct{ worker *Worker }

// StartAttempt starts the delivery's workflow, or signals the one that it may have already.
func (s starter) StartAttempt(ctx context.Context, grant queue.Grant) error {
	w := s.worker
	if !grant.Resume {
		return w.client.start(ctx, grant.Delivery)
	}
	status, err := w.inspect(ctx, grant.Delivery)
	if err != nil {
		return err
	}
	if status == terminated {
		return w.queue.Release(ctx, grant.Lease)
	}
	return w.client.signal(ctx, grant.Delivery, workflows.SignalTurn, nil)
}

// StartBatch starts a batch workflow.
func (s starter) StartBatch(ctx context.Context, id uuid.UUID) error {
	return s.worker.client.startBatch(ctx, id)
}
