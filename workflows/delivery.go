package workflows

import (
	"fmt"

	"github.com/google/uuid"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/models"
)

// DeliveryInput is a delivery and where its record stands.
type DeliveryInput struct {
	ID uuid.UUID `json:"delivery_id"`
	activities.Progress
	// Retries, unless nil, names the manual retries that the run before this one accepted and did not make.
	// It is a pointer so that inputs stay comparable.
	Retries *[]string `json:"retries,omitempty"`
}

// Delivery attempts one delivery on its schedule, and once more for each retry signal.
// It completes on success, fails when exhausted and is cancelled with its delivery.
func Delivery(ctx workflow.Context, input DeliveryInput) error {
	d := newDelivery(ctx, input)
	for !d.Status.Finished() || d.retryWaits() {
		var err error
		switch d.wait() {
		case attemptDue:
			err = d.attempt("")
		case retryAsked:
			err = d.attempt(d.takeRetry())
		case cancelAsked:
			err = d.cancel()
		case historyFull:
			return workflow.NewContinueAsNewError(ctx, DeliveryName, d.handOver())
		}
		if err != nil {
			return err
		}
	}
	switch d.Status {
	case models.StatusExhausted:
		message := fmt.Sprintf("all %d scheduled attempts failed", d.Step)
		if d.lastFailure != "" {
			message += "; last failure: " + d.lastFailure
		}
		return temporal.NewApplicationError(message, "Exhausted")
	case models.StatusCancelled:
		return temporal.NewCanceledError()
	default:
		return nil
	}
}
