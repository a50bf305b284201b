package service

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// The limits of publishing.
const (
	MaxDataBytes   = 1 << 20
	MaxDataDepth   = 128
	MaxBatchEvents = 1000
	MaxDelay       = 90 * 24 * time.Hour
)

var tracer = otel.Tracer("github.com/postrider-dev/postrider/internal/service")

// EventInput is an event as it was published.
type EventInput struct {
	Type string
	// Data is valid JSON, nested at most MaxDataDepth deep.
	Data                                      []byte
	OrgID, ID                                 *uuid.UUID
	Source, EntityType, EntityID, OrderingKey string
	Timestamp, DeliverAt                      *time.Time
}

// Receipt is the answer to a publish.
type Receipt = store.Receipt

func (in *EventInput) check(now time.Time) error {
	switch {
	case in.Type == "":
		return Invalid("event_type", "is required")
	case len(in.Data) == 0 || in.Data[0] != '{':
		return Invalid("data", `must be a JSON object, such as {"id":"42"}`)
	case len(in.Data) > MaxDataBytes:
		return &Error{Code: CodeTooLarge, Field: "data", Detail: fmt.Sprintf("is %d bytes long; the limit is %d (1 MiB)", len(in.Data), MaxDataBytes)}
	case in.DeliverAt != nil && in.DeliverAt.After(now.Add(MaxDelay)):
		return Invalid("deliver_at", "may be at most 90 days ahead")
	}
	return firstError(blame("event_type", routing.CheckTypeName(in.Type)), checkLine("source", in.Source, maxName),
		checkLine("entity_type", in.EntityType, maxName), checkLine("entity_id", in.EntityID, maxName), checkLine("ordering_key", in.OrderingKey, maxName))
}

// fingerprint covers what the publisher sent, and no default, which could differ on a repeat. It is a stored format.
func (in *EventInput) fingerprint() []byte {
	instant := func(t *time.Time) string {
		if t == nil {
			return ""
		}
		return strconv.FormatInt(t.UnixMicro(), 10)
	}
	hash := sha256.New()
	for _, field := range []string{in.Type, in.Source, in.EntityType, in.EntityID, in.OrderingKey, instant(in.Timestamp), instant(in.DeliverAt)} {
		hash.Write(append([]byte(field), 0))
	}
	hash.Write(in.Data)
	return hash.Sum(nil)
}

// Publish stores one event with its deliveries. key, unless empty, makes a repeat of the call harmless.
func (s *Service) Publish(ctx context.Context, caller Caller, key string, event EventInput) (Receipt, error) {
	receipts, err := s.publish(ctx, caller, key, []EventInput{event}, func(int) string { return "" })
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
	return s.publish(ctx, caller, key, events, BatchField)
}

// BatchField names the event at index i of a batch.
func BatchField(i int) string { return "events[" + strconv.Itoa(i) + "]" }

func (s *Service) publish(ctx context.Context, caller Caller, key string, events []EventInput, field func(int) string) ([]Receipt, error) {
	if caller.Role == models.RoleOrg {
		return nil, Refuse(CodeForbidden, "an org token cannot publish")
	}
	if err := checkLine("Idempotency-Key", key, maxName); err != nil {
		return nil, err
	}
	ctx, span := tracer.Start(ctx, "publish", trace.WithSpanKind(trace.SpanKindProducer))
	defer span.End()
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)

	now := s.store.Now()
	orgs, types := make([]uuid.UUID, len(events)), make([]string, len(events))
	for i := range events {
		if err := events[i].check(now); err != nil {
			return nil, Within(field(i), err)
		}
		orgs[i], types[i] = caller.OrgID, events[i].Type
		if assign(&orgs[i], events[i].OrgID); orgs[i] == uuid.Nil {
			return nil, Within(field(i), Invalid("org_id", "is required with a publisher token"))
		}
	}
	routes, err := s.store.Routes(ctx, orgs, types)
	if err != nil {
		return nil, err
	}
	publications := make([]store.Publication, len(events))
	var budget fanout.Budget
	for i := range events {
		event, err := s.admit(&events[i], routes.Organizations[orgs[i]], routes.Types[types[i]])
		if err != nil {
			return nil, Within(field(i), err)
		}
		event.TraceParent = carrier["traceparent"]
		if key != "" {
			event.IdempotencyKey, event.BatchSize = new(hashOf(strconv.Itoa(i)+" "+key)), len(events)
		}
		deliveries := fanout.Of(event, s.config.Formats).Within(&budget).Out(routes.Endpoints[orgs[i]], now)
		publications[i] = store.Publication{Event: event, Deliveries: deliveries}
	}

	receipts, err := s.store.Publish(ctx, publications...)
	if conflict, ok := errors.AsType[*store.ConflictError](err); ok {
		refusal := &Error{Code: CodeIdempotencyConflict, Field: "event_id", Detail: "was published before with other content; give a new event a new id"}
		if conflict.ByKey {
			refusal.Field, refusal.Detail = "", "the Idempotency-Key was used before with other content; give a new event a new key"
		}
		return nil, Within(field(conflict.Index), refusal)
	}
	for _, receipt := range receipts {
		result := cmp.Or(string(receipt.Filtered), "routed")
		if receipt.Repeat {
			result = "repeat"
		}
		s.config.Observer.Accepted(result)
	}
	return receipts, err
}

// admit makes the record of an event. eventType is nil for one that is not in the catalog.
func (s *Service) admit(in *EventInput, org *models.Organization, eventType *models.EventType) (*models.Event, error) {
	if org == nil {
		return nil, unknownOrg()
	}
	event := fanout.NewEvent(org.ID, in.Type, in.Data)
	assign(&event.ID, in.ID)
	assign(&event.Timestamp, in.Timestamp)
	event.Source, event.EntityType, event.EntityID = in.Source, in.EntityType, in.EntityID
	event.OrderingKey, event.DeliverAt, event.Fingerprint = cmp.Or(in.OrderingKey, in.EntityID), in.DeliverAt, in.fingerprint()
	event.Filtered = routing.Screen(org, eventType)
	event.Hidden = event.Filtered != ""
	if eventType == nil || eventType.Retired {
		return event, nil
	}
	event.Source = cmp.Or(in.Source, eventType.Source)
	if !s.config.ValidatePayloads || eventType.Schema == nil {
		return event, nil
	}
	err := schema.Validate(eventType.Schema, in.Data)
	if violation, ok := errors.AsType[*schema.Violation](err); ok {
		return nil, Invalid(violation.Path, "breaks the schema of %s: %s", in.Type, violation.Reason)
	}
	return event, err
}

// SendTest sends the profile's test event to one endpoint, whatever it subscribes to.
func (s *Service) SendTest(ctx context.Context, caller Caller, id uuid.UUID) (Receipt, error) {
	endpoint, err := s.sendable(ctx, caller, id)
	if err != nil {
		return Receipt{}, err
	}
	data := fmt.Appendf(nil, `{"message":"This is a test event.","endpoint_id":"%s"}`, id)
	event := fanout.NewEvent(endpoint.OrgID, s.config.Profile.Policy.TestEventType, data)
	event.Test, event.Hidden, event.Source = true, endpoint.Hidden, "postrider"
	delivery := fanout.Of(event, s.config.Formats).To(endpoint, s.store.Now())
	receipts, err := s.store.Publish(ctx, store.Publication{Event: event, Deliveries: []*models.Delivery{delivery}})
	if err != nil {
		return Receipt{}, err
	}
	return receipts[0], nil
}
