package native

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const idempotencyHeader = "Idempotency-Key"

const maxBatchBodyBytes = 16 << 20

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
	f.Fail(service.CheckDataDepth(in.Data))
	f.Fail(c.CheckNullOrg(f))
	f.Mistaken("id", "event_id")
	f.Mistaken("external_id", "event_id")
	return in, f.Done()
}

func publish(c *rest.Call) error {
	event, err := readEvent(c, c.ReadBody(rest.MaxEventBodyBytes))
	if err != nil {
		return err
	}
	c.JoinTrace()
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
	c.JoinTrace()
	receipts, err := c.Service.PublishBatch(c.Ctx, c.Caller, c.GetHeader(idempotencyHeader), events)
	if err != nil {
		return fmt.Errorf("publishing the batch: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, rest.ViewUnpaged(receipts, viewReceipt))
}
