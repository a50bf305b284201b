package service

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// temporalWait is how long a request waits for Temporal.
const temporalWait = 3 * time.Second

// Delivery is a delivery with all that is on record of it.
type Delivery struct {
	models.Delivery
	// Payload is the exact body. It is empty while the endpoint's filter or transform fails, and once the data is erased.
	Payload  []byte
	Attempts []models.Attempt
}

// Delivery returns one delivery.
func (s *Service) Delivery(ctx context.Context, caller Caller, id uuid.UUID) (*Delivery, error) {
	d, err := s.store.Delivery(ctx, caller.scope(), id)
	if err != nil {
		return nil, missing("delivery", err)
	}
	data, err := s.store.EventData(ctx, d.EventSeq)
	if err != nil {
		return nil, missing("delivery", err)
	}
	attempts, err := s.store.Attempts(ctx, d)
	return &Delivery{Delivery: *d, Payload: d.Body(data), Attempts: attempts}, err
}

// Retry asks for one more attempt now. It returns the delivery as it was before that attempt.
func (s *Service) Retry(ctx context.Context, caller Caller, id uuid.UUID) (*models.Delivery, error) {
	d, err := s.store.Delivery(ctx, caller.scope(), id)
	if err != nil {
		return nil, missing("delivery", err)
	}
	if d.Erased {
		return nil, refuseErased()
	}
	if !d.Status.Retryable() {
		return nil, Refuse(CodeConflict, "the delivery's status is %s; only a failed, exhausted or cancelled one can be retried", d.Status)
	}
	if _, err := s.endpointOf(ctx, caller, d); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, temporalWait)
	defer cancel()
	err = s.change(ctx, caller, models.AuditDeliveryRetry, id.String(), func(ctx context.Context) error { return s.config.Workflows.Retry(ctx, d) })
	if hasCode(err, CodeForbidden) {
		return nil, err
	}
	if err != nil {
		cause := fmt.Errorf("a manual retry did not reach Temporal: %w", err)
		return nil, &Error{Code: CodeUnavailable, Detail: "Temporal is unavailable; ask for the retry again shortly", RetryAfter: 5 * time.Second, cause: cause}
	}
	return d, nil
}

// endpointOf returns a delivery's endpoint, if something may be sent to it now.
func (s *Service) endpointOf(ctx context.Context, caller Caller, d *models.Delivery) (*models.Endpoint, error) {
	endpoint, err := s.sendable(ctx, caller, d.EndpointID)
	if hasCode(err, CodeNotFound) {
		return nil, Refuse(CodeConflict, "the delivery's endpoint was deleted")
	}
	return endpoint, err
}

// Cancel stops a delivery that has not finished. Cancelling one twice is no error.
func (s *Service) Cancel(ctx context.Context, caller Caller, id uuid.UUID) (*models.Delivery, error) {
	d, err := s.store.Delivery(ctx, caller.scope(), id)
	if err != nil {
		return nil, missing("delivery", err)
	}
	err = s.change(ctx, caller, models.AuditDeliveryCancel, id.String(), func(ctx context.Context) (err error) {
		store.NoteChanges(ctx, models.NewFieldChange("status", d.Status, models.StatusCancelled))
		d, err = s.queue.Cancel(ctx, d, "it was cancelled on request")
		if err == nil && d.Status != models.StatusCancelled {
			return Refuse(CodeConflict, "the delivery's status is %s; only a pending or failed one can be cancelled", d.Status)
		}
		return err
	})
	if err != nil {
		return nil, missing("delivery", err)
	}
	return d, nil
}
