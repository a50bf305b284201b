package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const badMessage = "bad message"

// BadMessages lists the brokers' messages that could not be published, without their content.
func (s *Service) BadMessages(ctx context.Context, caller Caller, page Page) (List[models.BadMessage], error) {
	if err := caller.mustBeAdmin(); err != nil {
		return List[models.BadMessage]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.BadMessage], error) { return s.store.BadMessages(ctx, p) })
}

// BadMessage reads one with its content.
func (s *Service) BadMessage(ctx context.Context, caller Caller, id uuid.UUID) (*models.BadMessage, error) {
	if err := caller.mustBeAdmin(); err != nil {
		return nil, err
	}
	bad, err := s.store.BadMessage(ctx, id)
	return bad, missing(badMessage, err)
}

// RetryBadMessage publishes a bad message and removes it. If it is refused again, it stays, with the error as its reason.
// Unless sourceOrg is zero, it takes the place of the org_id that the source's URL had when the message came.
func (s *Service) RetryBadMessage(ctx context.Context, caller Caller, id uuid.UUID, sourceOrg models.Ref) (Receipt, error) {
	if err := firstError(caller.mustBeAdmin(), caller.MustWrite()); err != nil {
		return Receipt{}, err
	}
	bad, err := s.BadMessage(ctx, caller, id)
	if err != nil {
		return Receipt{}, err
	}
	if !sourceOrg.IsZero() {
		bad.Org = sourceOrg.String()
	}
	receipt, err := s.publishBadMessage(ctx, bad)
	if refusal, ok := errors.AsType[*Error](err); ok {
		if err := s.store.SetBadMessageReason(ctx, id, refusal.Error()); err != nil {
			return Receipt{}, missing(badMessage, err)
		}
		return Receipt{}, Refuse(CodeInvalid, "the message was refused again: %s", refusal)
	}
	if err != nil {
		return Receipt{}, fmt.Errorf("publishing bad message %s: %w", id, err)
	}
	// If this fails, the next retry makes only a repeat.
	err = s.change(ctx, caller, models.AuditBadMessageRetry, id.String(), func(ctx context.Context) error {
		return s.store.DeleteBadMessage(ctx, id)
	})
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return Receipt{}, err
	}
	return receipt, nil
}

// publishBadMessage returns an *Error if the message is still bad.
func (s *Service) publishBadMessage(ctx context.Context, bad *models.BadMessage) (Receipt, error) {
	if bad.Size > len(bad.Message.Body) {
		return Receipt{}, Refuse(CodeTooLarge, "%s", bad.Reason)
	}
	var org models.Ref
	if bad.Org != "" {
		var err error
		org, err = ParseRef("org_id", bad.Org)
		if err != nil {
			return Receipt{}, err
		}
	}
	message := bad.Message
	message.ID = cmp.Or(message.ID, bad.ID.String())
	event, err := DecodeMessage(message, org)
	if err != nil {
		return Receipt{}, err
	}
	receipts, err := s.config.Ingester.Publish(ctx, MessageRequest(org, event))
	if refused, ok := errors.AsType[*ingest.RefusedError](err); ok {
		return Receipt{}, ExplainRefusal(refused)
	}
	if err != nil {
		return Receipt{}, err
	}
	return receipts[0], nil
}

// DiscardBadMessage removes a bad message for good.
func (s *Service) DiscardBadMessage(ctx context.Context, caller Caller, id uuid.UUID) error {
	if err := caller.mustBeAdmin(); err != nil {
		return err
	}
	return s.change(ctx, caller, models.AuditBadMessageDiscard, id.String(), func(ctx context.Context) error {
		return missing(badMessage, s.store.DeleteBadMessage(ctx, id))
	})
}
