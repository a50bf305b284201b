// Package ingest owns the accepting of events, wherever they come from: it validates them, recognizes repeats, finds
// their endpoints, and commits them with their deliveries to the queue.
//
// A source of events, such as an API route, builds a Request and calls Publish. Authorization is the source's job.
package ingest

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

var tracer = otel.Tracer("github.com/postrider-dev/postrider/internal/ingest")

// Observer is told of each accepted event: "routed", "repeat", or why it was filtered.
type Observer interface {
	Accepted(result string)
}

// Config is what an Ingester works with.
type Config struct {
	Store   *store.Store
	Queue   *queue.Queue
	Formats profile.Formats
	// ValidatePayloads refuses data that breaks its event type's schema.
	ValidatePayloads bool
	Observer         Observer
}

// Ingester accepts events. It is safe for concurrent use.
type Ingester struct {
	config Config
	// Large requests have a lane of their own, so that small ones never wait behind them.
	small, large lane
}

// New returns an Ingester.
func New(config Config) *Ingester {
	in := &Ingester{config: config}
	in.small = in.newLane()
	in.large = in.newLane()
	return in
}

// Request is events that are accepted together or not at all.
type Request struct {
	Events []Event
	// DefaultOrg is the organization of the events that name none. It may be zero.
	DefaultOrg uuid.UUID
	// IdempotencyKey, unless empty, makes a repeat of the request harmless.
	IdempotencyKey string
}

// Receipt says what became of an accepted event.
type Receipt struct {
	EventID     uuid.UUID
	DeliveryIDs []uuid.UUID
	Filtered    models.FilterReason
	// Repeat is true when the event was stored before, and this is its first receipt again.
	Repeat bool
}

// Publish returns a receipt for each event, once all are on disk. If one is refused, none is stored,
// and the error is a *RefusedError. With ErrBusy none is stored either.
func (in *Ingester) Publish(ctx context.Context, request Request) ([]Receipt, error) {
	ctx, span := tracer.Start(ctx, "publish", trace.WithSpanKind(trace.SpanKindProducer))
	defer span.End()
	orgs, routes, err := in.readRoutes(ctx, request)
	if err != nil {
		return nil, err
	}
	release, err := in.reserve(ctx, request, orgs, routes)
	if err != nil {
		return nil, err
	}
	defer release()
	publications, err := in.fanOut(ctx, request, orgs, routes)
	if err != nil {
		return nil, err
	}
	receipts, err := in.Commit(ctx, publications...)
	if err != nil {
		return nil, err
	}
	for _, receipt := range receipts {
		result := cmp.Or(string(receipt.Filtered), "routed")
		if receipt.Repeat {
			result = "repeat"
		}
		in.config.Observer.Accepted(result)
	}
	return receipts, nil
}

// PublishTest sends a test event of a type to one endpoint, whatever it subscribes to.
func (in *Ingester) PublishTest(ctx context.Context, endpoint *models.Endpoint, eventType string) (Receipt, error) {
	data := fmt.Appendf(nil, `{"message":"This is a test event.","endpoint_id":"%s"}`, endpoint.ID)
	event := fanout.NewEvent(endpoint.OrgID, eventType, data)
	event.Test = true
	event.Hidden = endpoint.Hidden
	event.Source = "postrider"
	delivery := fanout.New(event, in.config.Formats).Delivery(endpoint, in.config.Store.Now())
	receipts, err := in.Commit(ctx, store.Publication{Event: event, Deliveries: []*models.Delivery{delivery}})
	if err != nil {
		return Receipt{}, err
	}
	return receipts[0], nil
}

// readRoutes validates the events, and returns the organization of each and what decides where they go.
func (in *Ingester) readRoutes(ctx context.Context, request Request) ([]uuid.UUID, *store.Routes, error) {
	now := in.config.Store.Now()
	orgs := make([]uuid.UUID, len(request.Events))
	types := make([]string, len(request.Events))
	for i := range request.Events {
		event := &request.Events[i]
		if refused := event.validate(now); refused != nil {
			return nil, nil, refused.at(i)
		}
		types[i] = event.Type
		orgs[i] = *cmp.Or(event.OrgID, &request.DefaultOrg)
		if orgs[i] == uuid.Nil {
			return nil, nil, invalid("org_id", "is required with a publisher token").at(i)
		}
	}
	routes, err := in.config.Store.Routes(ctx, orgs, types)
	return orgs, routes, err
}

// fanOut makes the events' records and deliveries.
func (in *Ingester) fanOut(ctx context.Context, request Request, orgs []uuid.UUID, routes *store.Routes) ([]store.Publication, error) {
	now := in.config.Store.Now()
	traceContext := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, traceContext)
	publications := make([]store.Publication, len(request.Events))
	var expressions fanout.Budget
	for i := range request.Events {
		org := routes.Organizations[orgs[i]]
		if org == nil {
			return nil, invalid("org_id", UnknownOrganization).at(i)
		}
		eventType := routes.Types[request.Events[i].Type]
		if err := in.validatePayload(i, &request.Events[i], eventType); err != nil {
			return nil, err
		}
		record := newRecord(&request.Events[i], org, eventType)
		record.TraceParent = traceContext["traceparent"]
		if request.IdempotencyKey != "" {
			record.IdempotencyKey = new(storedKey(request.IdempotencyKey, i))
			record.BatchSize = len(request.Events)
		}
		maker := fanout.New(record, in.config.Formats)
		maker.Budget = &expressions
		publications[i] = store.Publication{Event: record, Deliveries: maker.Deliveries(routes.Endpoints[org.ID], now)}
	}
	return publications, nil
}

// storedKey is the idempotency key of the event at index i of a request. It is a stored format.
func storedKey(key string, i int) string {
	sum := sha256.Sum256([]byte(strconv.Itoa(i) + " " + key))
	return hex.EncodeToString(sum[:])
}

func (in *Ingester) validatePayload(i int, event *Event, eventType *models.EventType) error {
	if !in.config.ValidatePayloads || eventType == nil || eventType.Retired || eventType.Schema == nil {
		return nil
	}
	err := schema.Validate(eventType.Schema, event.Data)
	if violation, ok := errors.AsType[*schema.Violation](err); ok {
		return invalid(violation.Path, fmt.Sprintf("breaks the schema of %s: %s", event.Type, violation.Reason)).at(i)
	}
	if err != nil {
		return fmt.Errorf("checking data against the schema of %s: %w", event.Type, err)
	}
	return nil
}

// newRecord makes the record of an event. eventType is nil for one that is not in the catalog.
func newRecord(event *Event, org *models.Organization, eventType *models.EventType) *models.Event {
	record := fanout.NewEvent(org.ID, event.Type, event.Data)
	if event.ID != nil {
		record.ID = *event.ID
	}
	if event.Timestamp != nil {
		record.Timestamp = *event.Timestamp
	}
	record.Source = event.Source
	if eventType != nil && !eventType.Retired {
		record.Source = cmp.Or(event.Source, eventType.Source)
	}
	record.EntityType = event.EntityType
	record.EntityID = event.EntityID
	record.OrderingKey = cmp.Or(event.OrderingKey, event.EntityID)
	record.DeliverAt = event.DeliverAt
	record.Fingerprint = event.fingerprint()
	record.Filtered = routing.Screen(org, eventType)
	record.Hidden = record.Filtered != ""
	return record
}
