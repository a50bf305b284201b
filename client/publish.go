package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"
)

// The limits of one call of [Client.PublishBatch].
const (
	MaxBatchEvents = 1000
	MaxBatchBytes  = 16 << 20
)

// Event is something that happened on the platform. Only Type and Data are required.
type Event struct {
	Type string `json:"event_type"`
	// Data is a JSON object or array of at most 1 MiB. It reaches receivers byte for byte.
	Data json.RawMessage `json:"data,omitzero"`
	// ID makes a repeat harmless: the server responds as it did the first time. Without one, each call
	// makes its own for all its tries. Set it if you may call again after an error or a crash.
	ID uuid.UUID `json:"event_id,omitzero"`
	// OrgID defaults to that of [Client.ForOrg], and then, for an admin token, to the default organization.
	OrgID uuid.UUID `json:"org_id,omitzero"`
	// Source defaults to the event type's.
	Source string `json:"source,omitzero"`
	// Timestamp is when it happened. It defaults to when it is published.
	Timestamp  time.Time `json:"timestamp,omitzero"`
	EntityType string    `json:"entity_type,omitzero"`
	EntityID   string    `json:"entity_id,omitzero"`
	// OrderingKey names the events that an ordered endpoint gets one after another. It defaults to EntityID.
	OrderingKey string `json:"ordering_key,omitzero"`
	// DeliverAt delays the deliveries until that time.
	DeliverAt time.Time `json:"deliver_at,omitzero"`
	// Ref takes the place of ID: it is the platform's own id for the event, in ASCII, which receivers then see.
	Ref Ref `json:"event_ref,omitzero"`
	// OrgRef takes the place of OrgID. Empty is the same as unset, so prefer [Client.ForOrgRef], which refuses that.
	OrgRef Ref `json:"org_ref,omitzero"`
	// Channels sends it also to the endpoints that have one of them. Those with no channels get every event.
	Channels []string `json:"channels,omitempty"`
}

// eventRequest is an Event as the server takes it, with either kind of id in event_id and org_id.
type eventRequest struct {
	Event
	EventID Ref `json:"event_id"`
	Org     Ref `json:"org_id,omitzero"`
}

// FilterReason says why an accepted event was not delivered to any endpoint.
type FilterReason string

// The reasons for not delivering an event.
const (
	FilteredInternal FilterReason = "internal_event_type"
	FilteredUnknown  FilterReason = "unknown_event_type"
	FilteredAudience FilterReason = "audience"
)

// Receipt says that an event is stored.
type Receipt struct {
	EventID     uuid.UUID   `json:"event_id"`
	DeliveryIDs []uuid.UUID `json:"delivery_ids"`
	// Filtered is usually empty. Check it: an event of a mistyped type is accepted too, and held ([Client.HeldEvents]).
	Filtered FilterReason `json:"filtered,omitzero"`
	// ExternalID is the platform's own id for the event, if it gave one.
	ExternalID string `json:"external_id,omitzero"`
}

// Publish stores an event and its deliveries. Its retries cannot store it twice.
func (c *Client) Publish(ctx context.Context, event Event) (Receipt, error) {
	body, err := c.appendEvent(nil, event)
	if err != nil {
		return Receipt{}, err
	}
	return publish[Receipt](ctx, c.publisherOf(event), at("/events"), body)
}

// PublishBatch stores all of events or none, and returns a receipt for each, in their order.
// Its retries cannot store them twice.
func (c *Client) PublishBatch(ctx context.Context, events []Event) ([]Receipt, error) {
	if len(events) == 0 {
		return nil, nil
	}
	body := []byte(`{"events":[`)
	for i, event := range events {
		if i > 0 {
			body = append(body, ',')
		}
		var err error
		body, err = c.appendEvent(body, event)
		if err != nil {
			return nil, fmt.Errorf("events[%d]: %w", i, err)
		}
	}
	response, err := publish[page[Receipt]](ctx, c.publisherOf(events...), at("/events/batch"), append(body, "]}"...))
	if err == nil && len(response.Data) != len(events) {
		return nil, fmt.Errorf("the server returned %d receipts for %d events", len(response.Data), len(events))
	}
	return response.Data, err
}

func publish[T any](ctx context.Context, c *Client, to route, body []byte) (T, error) {
	return call[T](ctx, c, request{method: http.MethodPost, to: to, body: body, repeatable: true})
}

// publisherOf returns the client that sends events. They name their organization themselves, and older servers
// refuse X-Org-Id from a publisher, so it is sent only when the server has to compare two ids.
func (c *Client) publisherOf(events ...Event) *Client {
	namesAnother := func(e Event) bool {
		org, _ := eitherRef(e.OrgID, e.OrgRef) // appendEvent has checked it
		return org != "" && !org.sameAs(*c.org)
	}
	if c.confined && slices.ContainsFunc(events, namesAnother) {
		return c
	}
	return c.withoutOrg()
}

// appendEvent splices the data in by hand, because encoding/json would compact and re-escape it.
func (c *Client) appendEvent(body []byte, event Event) ([]byte, error) {
	data := event.Data
	if !json.Valid(data) {
		return nil, errors.New("the event's data is not valid JSON")
	}
	org, err := eitherRef(event.OrgID, event.OrgRef)
	if err == nil && org == "" {
		org, err = c.defaultOrg()
	}
	if err != nil {
		return nil, fmt.Errorf("the event's organization: %w", err)
	}
	id, err := eitherRef(event.ID, event.Ref)
	if err != nil {
		return nil, fmt.Errorf("the event's id: %w", err)
	}
	if id == "" {
		id = RefTo(uuid.Must(uuid.NewV7())) // crypto/rand does not fail
	}
	event.Data = nil
	event.Ref = ""
	event.OrgRef = ""
	rest, err := json.Marshal(eventRequest{event, id, org})
	if err != nil {
		return nil, fmt.Errorf("encode the event: %w", err)
	}
	body = append(append(body, rest[:len(rest)-1]...), `,"data":`...)
	return append(append(body, data...), '}'), nil
}
