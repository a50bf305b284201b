package service

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/models"
)

// The limits of publishing.
const (
	MaxDataBytes   = ingest.MaxDataBytes
	MaxDataDepth   = ingest.MaxDataDepth
	MaxBatchEvents = 1000
)

type (
	// EventInput is an event as it was published.
	EventInput = ingest.Event
	// Receipt says what became of a published event.
	Receipt = ingest.Receipt
)

var refusalCodes = map[ingest.Refusal]Code{
	ingest.Invalid:        CodeInvalid,
	ingest.NoOrganization: CodeInvalid,
	ingest.TooLarge:       CodeTooLarge,
	ingest.Conflict:       CodeIdempotencyConflict,
}

// Publish stores one event with its deliveries. key, unless empty, makes a repeat of the call harmless.
func (s *Service) Publish(ctx context.Context, caller Caller, key string, event EventInput) (Receipt, error) {
	receipts, err := s.publish(ctx, caller, ingest.Request{Events: []EventInput{event}, IdempotencyKey: key}, func(int) string { return "" })
	if err != nil {
		return Receipt{}, err
	}
	return receipts[0], nil
}

// PublishBatch stores all of events or none.
func (s *Service) PublishBatch(ctx context.Context, caller Caller, key string, events []EventInput) ([]Receipt, error) {
	if len(events) == 0 {
		return nil, Invalid("events", "must have at least one event")
	}
	return s.publish(ctx, caller, ingest.Request{Events: events, IdempotencyKey: key}, BatchField)
}

// BatchField names the event at index i of a batch.
func BatchField(i int) string { return "events[" + strconv.Itoa(i) + "]" }

// publish hands a request to package ingest, for the caller's organization. field names the event at an index, for a refusal.
func (s *Service) publish(ctx context.Context, caller Caller, request ingest.Request, field func(int) string) ([]Receipt, error) {
	if caller.Role == models.RoleOrg {
		return nil, Refuse(CodeForbidden, "an org token cannot publish")
	}
	if err := firstError(caller.MustWrite(), checkLine("Idempotency-Key", request.IdempotencyKey, maxName)); err != nil {
		return nil, err
	}
	named := caller.named
	request.Org = cmp.Or(named.Ref, models.RefTo(caller.OrgID))
	request.OrgNamedBy = named.Field
	receipts, err := s.config.Ingester.Publish(ctx, request)
	if refused, ok := errors.AsType[*ingest.RefusedError](err); ok {
		if refused.Kind == ingest.NoOrganization && !named.Ref.IsZero() {
			return nil, unknownOrganization(named)
		}
		return nil, Within(field(refused.Index), &Error{Code: refusalCodes[refused.Kind], Field: refused.Field, Detail: refused.Reason})
	}
	return receipts, err
}

// SendTest sends the profile's test event to one endpoint, whatever it subscribes to.
func (s *Service) SendTest(ctx context.Context, caller Caller, id uuid.UUID) (Receipt, error) {
	if err := caller.MustWrite(); err != nil {
		return Receipt{}, err
	}
	endpoint, err := s.sendable(ctx, caller, id)
	if err != nil {
		return Receipt{}, err
	}
	return s.config.Ingester.PublishTest(ctx, endpoint, s.config.Profile.Policy.TestEventType)
}

// CheckRetention refuses a publisher's wish for how long an event is kept, unless the server is known to do just that.
func (s *Service) CheckRetention(field string, hours int64) error {
	kept := s.config.Retention
	if kept > 0 && kept.Hours() == float64(hours) {
		return nil
	}
	return Invalid(field, "cannot be honoured, since --retention holds for all events; leave it out, and erase an event's data to remove it sooner")
}
