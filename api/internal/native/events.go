package native

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel/propagation"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const idempotencyHeader = "Idempotency-Key"

const (
	// maxEventBodyBytes allows for data of the largest size, sent as UTF-16.
	maxEventBodyBytes = 2*service.MaxDataBytes + 64<<10
	maxBatchBodyBytes = 16 << 20
)

type receiptJSON struct {
	EventID     uuid.UUID            `json:"event_id"`
	ExternalID  *string              `json:"external_id"`
	DeliveryIDs []uuid.UUID          `json:"delivery_ids"`
	Filtered    *models.FilterReason `json:"filtered"`
}

func viewReceipt(r service.Receipt) receiptJSON {
	return receiptJSON{
		EventID:     r.EventID,
		ExternalID:  rest.OrNull(r.ExternalID),
		DeliveryIDs: rest.OrEmpty(r.DeliveryIDs),
		Filtered:    rest.OrNull(r.Filtered),
	}
}

func readEvent(c *rest.Call, f *rest.Fields) (service.EventInput, error) {
	text := func(name string) string { return rest.OrZero(f.Text(name)) }
	in := service.EventInput{
		Type:        text("event_type"),
		Data:        f.Take("data"),
		Org:         f.Ref(rest.OrgField),
		ID:          f.Ref("event_id"),
		Channels:    rest.OrZero(f.Strings("channels")),
		Source:      text("source"),
		EntityType:  text("entity_type"),
		EntityID:    f.Key("entity_id"),
		OrderingKey: f.Key("ordering_key"),
		Timestamp:   f.Time("timestamp"),
		DeliverAt:   f.Time("deliver_at"),
	}
	f.Fail(rest.CheckDataDepth(in.Data))
	f.Fail(c.CheckNullOrg(f))
	f.Mistaken("id", "event_id")
	f.Mistaken("external_id", "event_id")
	return in, f.Done()
}

// joinTrace makes the request part of the publisher's trace.
func joinTrace(c *rest.Call) {
	c.Ctx = propagation.TraceContext{}.Extract(c.Ctx, propagation.HeaderCarrier(c.Request.Header))
}

func publish(c *rest.Call) error {
	event, err := readEvent(c, c.ReadBody(maxEventBodyBytes))
	if err != nil {
		return err
	}
	joinTrace(c)
	receipt, err := c.Service.Publish(c.Ctx, c.Caller, c.GetHeader(idempotencyHeader), event)
	if err != nil {
		return fmt.Errorf("publishing the event: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewReceipt(receipt))
}

func publishBatch(c *rest.Call) error {
	f := c.ReadBody(maxBatchBodyBytes)
	list := f.Take("events")
	f.Fail(c.NameOrg(f))
	f.Fail(c.CheckNullOrg(f))
	if err := f.Done(); err != nil {
		return err
	}
	// Decoding into an array discards the entries that do not fit, so millions of tiny entries use no memory.
	var entries [service.MaxBatchEvents + 1]json.RawMessage
	if err := json.Unmarshal(list, &entries); err != nil {
		return service.Invalid("events", "must be a list of events")
	}
	if entries[service.MaxBatchEvents] != nil {
		return &service.Error{Code: service.CodeTooLarge, Field: "events", Detail: fmt.Sprintf("may have at most %d entries; split the batch", service.MaxBatchEvents)}
	}
	var events []service.EventInput
	for i := 0; entries[i] != nil; i++ {
		event, err := readEvent(c, rest.Nested(entries[i]))
		if err != nil {
			return service.Within(service.BatchField(i), err)
		}
		events = append(events, event)
	}
	joinTrace(c)
	receipts, err := c.Service.PublishBatch(c.Ctx, c.Caller, c.GetHeader(idempotencyHeader), events)
	if err != nil {
		return fmt.Errorf("publishing the batch: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, rest.ViewUnpaged(receipts, viewReceipt))
}

type eventJSON struct {
	ID          uuid.UUID            `json:"id"`
	EventID     uuid.UUID            `json:"event_id"`
	ExternalID  *string              `json:"external_id"`
	OrgID       uuid.UUID            `json:"org_id"`
	EventType   string               `json:"event_type"`
	Channels    []string             `json:"channels"`
	Source      *string              `json:"source"`
	Timestamp   time.Time            `json:"timestamp"`
	EntityType  *string              `json:"entity_type"`
	EntityID    *string              `json:"entity_id"`
	OrderingKey *string              `json:"ordering_key"`
	DeliverAt   *time.Time           `json:"deliver_at"`
	Filtered    *models.FilterReason `json:"filtered"`
	Data        json.RawMessage      `json:"data"`
	CreatedAt   time.Time            `json:"created_at"`
	Deliveries  []deliveryJSON       `json:"deliveries"`
}

func viewEvent(event service.Event) eventJSON {
	e := event.Event
	return eventJSON{
		ID:          e.ID,
		EventID:     e.ID,
		ExternalID:  rest.OrNull(e.ExternalID),
		OrgID:       e.OrgID,
		EventType:   e.Type,
		Channels:    rest.OrEmpty(e.Channels),
		Source:      rest.OrNull(e.Source),
		Timestamp:   e.Timestamp.UTC(),
		EntityType:  rest.OrNull(e.EntityType),
		EntityID:    rest.OrNull(e.EntityID),
		OrderingKey: rest.OrNull(e.OrderingKey),
		DeliverAt:   rest.UTC(e.DeliverAt),
		Filtered:    rest.OrNull(e.Filtered),
		Data:        e.Data,
		CreatedAt:   e.CreatedAt.UTC(),
		Deliveries:  rest.ViewAll(event.Deliveries, viewDelivery),
	}
}

func listEvents(c *rest.Call) error {
	q := c.ReadQuery()
	filter := service.EventFilter{Type: q.Text("event_type")}
	filter.Since, filter.Until = q.TimeRange()
	page, err := q.Page()
	if err != nil {
		return err
	}
	list, err := c.Service.Events(c.Ctx, c.Caller, filter, page)
	if err != nil {
		return fmt.Errorf("listing events: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, viewEvent))
}

func getEvent(c *rest.Call) error {
	event, err := c.Service.Event(c.Ctx, c.Caller, c.Service.EventID(c.Caller, c.Ref))
	if err != nil {
		return fmt.Errorf("reading the event: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewEvent(event))
}
