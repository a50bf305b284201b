package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel/propagation"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const idempotencyHeader = "Idempotency-Key"

type receiptJSON struct {
	EventID     uuid.UUID            `json:"event_id"`
	DeliveryIDs []uuid.UUID          `json:"delivery_ids"`
	Filtered    *models.FilterReason `json:"filtered"`
}

func viewReceipt(r service.Receipt) receiptJSON {
	return receiptJSON{r.EventID, orEmpty(r.DeliveryIDs), orNull(r.Filtered)}
}

func readEvent(f *fields) (service.EventInput, error) {
	text := func(name string) string { return orZero(f.text(name)) }
	in := service.EventInput{
		Type: text("event_type"), Data: f.take("data"), OrgID: f.id("org_id"), ID: f.id("event_id"),
		Source: text("source"), EntityType: text("entity_type"), EntityID: readKey(f, "entity_id"), OrderingKey: readKey(f, "ordering_key"),
		Timestamp: f.time("timestamp"), DeliverAt: f.time("deliver_at"),
	}
	if depthOf(in.Data) > service.MaxDataDepth {
		f.fail(tooDeep())
	}
	return in, f.done()
}

// readKey takes a number as its digits, since the platform's ids may be numbers.
func readKey(f *fields, name string) string {
	if raw := f.raw[name]; len(raw) > 0 && raw[0] >= '0' && raw[0] <= '9' {
		return string(f.take(name))
	}
	return orZero(f.text(name))
}

// joinTrace makes the publish part of the publisher's trace.
func (c *call) joinTrace() {
	c.ctx = propagation.TraceContext{}.Extract(c.ctx, propagation.HeaderCarrier(c.Request.Header))
}

func (s *server) publish(c *call) error {
	event, err := readEvent(c.body(maxEventBody))
	if err != nil {
		return err
	}
	c.joinTrace()
	return reply(c, http.StatusAccepted, viewReceipt)(s.service.Publish(c.ctx, c.caller, c.GetHeader(idempotencyHeader), event))
}

func (s *server) publishBatch(c *call) error {
	f := c.body(maxBatchBody)
	list := f.take("events")
	if err := f.done(); err != nil {
		return err
	}
	// An array drops what it has no room for, so that millions of tiny entries take no memory.
	var entries [service.MaxBatchEvents + 1]json.RawMessage
	if json.Unmarshal(list, &entries) != nil {
		return service.Invalid("events", "must be a list of events")
	}
	if entries[service.MaxBatchEvents] != nil {
		return &service.Error{Code: service.CodeTooLarge, Field: "events", Detail: fmt.Sprintf("may have at most %d entries; split the batch", service.MaxBatchEvents)}
	}
	var events []service.EventInput
	for i := 0; entries[i] != nil; i++ {
		event, err := readEvent(nested(entries[i]))
		if err != nil {
			return service.Within(service.BatchField(i), err)
		}
		events = append(events, event)
	}
	c.joinTrace()
	return reply(c, http.StatusAccepted, viewWhole(viewReceipt))(s.service.PublishBatch(c.ctx, c.caller, c.GetHeader(idempotencyHeader), events))
}

type eventJSON struct {
	ID          uuid.UUID            `json:"id"`
	EventID     uuid.UUID            `json:"event_id"`
	OrgID       uuid.UUID            `json:"org_id"`
	EventType   string               `json:"event_type"`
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

func viewEvent(with service.Event) eventJSON {
	e := with.Event
	return eventJSON{
		ID: e.ID, EventID: e.ID, OrgID: e.OrgID, EventType: e.Type, Source: orNull(e.Source), Timestamp: e.Timestamp.UTC(),
		EntityType: orNull(e.EntityType), EntityID: orNull(e.EntityID), OrderingKey: orNull(e.OrderingKey), DeliverAt: utc(e.DeliverAt),
		Filtered: orNull(e.Filtered), Data: e.Data, CreatedAt: e.CreatedAt.UTC(), Deliveries: viewAll(with.Deliveries, viewDelivery),
	}
}

func (s *server) listEvents(c *call) error {
	q := c.query()
	filter := service.EventFilter{Type: q.text("event_type")}
	filter.Since, filter.Until = q.span()
	page, err := q.page()
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewList(viewEvent))(s.service.Events(c.ctx, c.caller, filter, page))
}

func (s *server) getEvent(c *call) error {
	return reply(c, http.StatusOK, viewEvent)(s.service.Event(c.ctx, c.caller, c.id))
}
