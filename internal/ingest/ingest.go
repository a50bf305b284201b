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
	"fmt"
	"log/slog"
	"strconv"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/routing"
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
	// CreateOrgs creates an organization that an event names and that is not on record.
	CreateOrgs   bool
	UnknownTypes UnknownTypes
	Observer     Observer
	Log          *slog.Logger
}

// Ingester accepts events. It is safe for concurrent use.
type Ingester struct {
	config Config
	// Large requests have a lane of their own, so that small ones never wait behind them.
	small, large lane
	held         heldLog
}

// New returns an Ingester.
func New(config Config) *Ingester {
	in := &Ingester{config: config, held: heldLog{log: config.Log, logged: map[string]bool{}}}
	in.small = in.newLane()
	in.large = in.newLane()
	return in
}

// CreatesOrgs reports whether naming an unknown organization creates it.
func (in *Ingester) CreatesOrgs() bool { return in.config.CreateOrgs }

// UnknownTypes says what becomes of an event whose type is not in the catalog.
func (in *Ingester) UnknownTypes() UnknownTypes { return in.config.UnknownTypes }

// Request is events that are accepted together or not at all.
type Request struct {
	Events []Event
	// Org is the organization of the events that name none. It may be zero.
	Org models.Ref
	// OrgNamedBy, unless empty, is where the publisher named Org. No event may then name another organization.
	OrgNamedBy string
	// IdempotencyKey, unless empty, makes a repeat of the request harmless.
	IdempotencyKey string
	// NeverHold is for a publisher that cannot be told of a held event. Where one would be held,
	// its type is added to the catalog, or it is refused if its type is retired.
	NeverHold bool
}

func (r Request) orgOf(i int) models.Ref { return cmp.Or(r.Events[i].Org, r.Org) }

// Receipt says what became of an accepted event.
type Receipt struct {
	EventID     uuid.UUID
	ExternalID  string
	DeliveryIDs []uuid.UUID
	Filtered    models.FilterReason
	// Repeat is true when the event was stored before, and this is its first receipt again.
	Repeat bool
	// Event is the record. That of a repeat may lack its data.
	Event *models.Event
}

// Publish returns a receipt for each event, once all are on disk. If one is refused, none is stored,
// and the error is a *RefusedError. With ErrBusy none is stored either.
func (in *Ingester) Publish(ctx context.Context, request Request) ([]Receipt, error) {
	ctx, span := tracer.Start(ctx, "publish", trace.WithSpanKind(trace.SpanKindProducer))
	defer span.End()
	orgs, routes, err := in.resolve(ctx, request)
	if err != nil {
		return nil, err
	}
	release, err := in.reserve(ctx, request, orgs, routes)
	if err != nil {
		return nil, err
	}
	defer release()
	publications := in.fanOut(ctx, request, orgs, routes)
	receipts, err := in.Commit(ctx, publications...)
	if err != nil {
		return nil, err
	}
	for i, receipt := range receipts {
		if receipt.Filtered == models.FilteredUnknown && !receipt.Repeat {
			in.held.note(ctx, publications[i].Event)
		}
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
	return in.PublishExample(ctx, endpoint, eventType, data)
}

// PublishExample is PublishTest with other data.
func (in *Ingester) PublishExample(ctx context.Context, endpoint *models.Endpoint, eventType string, data []byte) (Receipt, error) {
	org, err := in.config.Store.Organization(ctx, endpoint.OrgID)
	if err != nil {
		return Receipt{}, err
	}
	event := fanout.NewEvent(org, eventType, data)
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

// fanOut makes the events' records and deliveries.
func (in *Ingester) fanOut(ctx context.Context, request Request, orgs []*models.Organization, routes *store.Routes) []store.Publication {
	now := in.config.Store.Now()
	traceContext := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, traceContext)
	publications := make([]store.Publication, len(request.Events))
	var expressions fanout.Budget
	for i := range request.Events {
		org := orgs[i]
		record := newRecord(&request.Events[i], org, routes.Types[request.Events[i].Type])
		record.TraceParent = traceContext["traceparent"]
		if key := request.Events[i].IdempotencyKey; key != "" {
			record.IdempotencyKey = new(storedKey(key, 0))
			record.BatchSize = 1
		} else if request.IdempotencyKey != "" {
			record.IdempotencyKey = new(storedKey(request.IdempotencyKey, i))
			record.BatchSize = len(request.Events)
		}
		maker := fanout.New(record, in.config.Formats)
		maker.Budget = &expressions
		publications[i] = store.Publication{Event: record, Deliveries: maker.Deliveries(routes.Endpoints[org.ID], now)}
	}
	return publications
}

// EventWithKey returns the first event of the organization's request that had an idempotency key, or store.ErrNotFound.
func (in *Ingester) EventWithKey(ctx context.Context, org uuid.UUID, key string) (*models.Event, error) {
	return in.config.Store.EventByIdempotencyKey(ctx, org, storedKey(key, 0))
}

// storedKey is the idempotency key of the event at index i of a request. It is a stored format.
func storedKey(key string, i int) string {
	sum := sha256.Sum256([]byte(strconv.Itoa(i) + " " + key))
	return hex.EncodeToString(sum[:])
}

// newRecord makes the record of an event. eventType is nil for one that is not in the catalog.
func newRecord(event *Event, org *models.Organization, eventType *models.EventType) *models.Event {
	record := fanout.NewEvent(org, event.Type, event.Data)
	if !event.ID.IsZero() {
		record.ID = event.ID.Within(org.ID)
	}
	// A UUID goes out in its usual spelling, unless the platform has shown that it wants its own ids kept.
	if !event.ID.IsUUID() || org.ExternalID != "" || event.ExactID {
		record.ExternalID = event.ID.Own
	}
	if event.Timestamp != nil {
		record.Timestamp = *event.Timestamp
	}
	record.Source = event.Source
	record.Channels = event.Channels
	record.Tags = event.Tags
	record.EntityType = event.EntityType
	record.EntityID = event.EntityID
	record.OrderingKey = cmp.Or(event.OrderingKey, event.EntityID)
	record.DeliverAt = event.DeliverAt
	record.Fingerprint = event.fingerprint()
	record.Filtered = routing.Screen(org, eventType)
	record.Hidden = record.Filtered != ""
	if !org.HasFeed && !record.Hidden {
		record.FeedPosition = new(int64(0)) // which keeps it out of the feed's indexes
	}
	if record.Filtered != models.FilteredUnknown {
		fanout.ApplyDefaults(record, eventType)
	}
	return record
}
