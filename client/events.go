package client

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// StoredEvent is an [Event] as the server keeps it.
type StoredEvent struct {
	ID uuid.UUID `json:"id"`
	// ExternalID is the platform's own id for it.
	ExternalID string    `json:"external_id,omitzero"`
	OrgID      uuid.UUID `json:"org_id"`
	Owner
	Type        string    `json:"event_type"`
	Channels    []string  `json:"channels,omitempty"`
	Source      string    `json:"source,omitzero"`
	Timestamp   time.Time `json:"timestamp"`
	EntityType  string    `json:"entity_type,omitzero"`
	EntityID    string    `json:"entity_id,omitzero"`
	OrderingKey string    `json:"ordering_key,omitzero"`
	DeliverAt   time.Time `json:"deliver_at,omitzero"`
	// Filtered is set if the event went to nobody because of its type.
	Filtered FilterReason `json:"filtered,omitzero"`
	// Data is an empty object once it is erased, at ErasedAt.
	Data       json.RawMessage `json:"data"`
	ErasedAt   time.Time       `json:"erased_at,omitzero"`
	CreatedAt  time.Time       `json:"created_at"`
	Deliveries []Delivery      `json:"deliveries,omitzero"`
}

// EventDetail is an event with the endpoints that it skipped.
type EventDetail struct {
	StoredEvent
	// Skipped is nil if the server is too old to tell.
	Skipped []Skip `json:"skipped,omitzero"`
}

// SkipReason says why an endpoint got no delivery of an event.
type SkipReason string

// The reasons for skipping an endpoint.
const (
	SkipNotSubscribed SkipReason = "not_subscribed"
	SkipFilter        SkipReason = "filter"
	SkipChannel       SkipReason = "channel"
	SkipDisabled      SkipReason = "disabled"
	SkipHeld          SkipReason = "held" // the event's type was not in the catalog
)

// Skip is an endpoint that existed when an event was published, and got no delivery of it.
type Skip struct {
	EndpointID uuid.UUID  `json:"endpoint_id"`
	Reason     SkipReason `json:"reason"`
}

// EventFilter narrows a list of events. Fields with their zero value are ignored.
type EventFilter struct {
	// Search is an event's own id, an entity's id, or the UUID of an event or of a record that belongs with it.
	Search   string
	EntityID string
	// Contains is text in the data. The server reads every event to find it, so set Since too. It excludes AllOrgs.
	Contains  string
	EventType string
	// Since and Until bound the time of creation. Until is outside the range.
	Since, Until time.Time
	// AllOrgs lists the events of every organization. See [Owner].
	AllOrgs bool
}

func eventRoute(event Ref) route { return record("/events", event) }

// Events lists the organization's events.
func (c *Client) Events(ctx context.Context, filter EventFilter) iter.Seq2[StoredEvent, error] {
	query := timeRange(filter.Since, filter.Until)
	setText(query, "q", filter.Search)
	setText(query, "entity_id", filter.EntityID)
	setText(query, "contains", filter.Contains)
	setText(query, "event_type", filter.EventType)
	setSwitch(query, "all_orgs", filter.AllOrgs)
	return list[StoredEvent](ctx, c, at("/events"), query)
}

// Event returns one event, by own id or UUID.
func (c *Client) Event(ctx context.Context, event Ref) (EventDetail, error) {
	return get[EventDetail](ctx, c, eventRoute(event), nil)
}

// SendEvent makes a delivery of an event to an endpoint that it skipped.
func (c *Client) SendEvent(ctx context.Context, event, endpoint Ref) (Delivery, error) {
	if err := endpoint.check(); err != nil {
		return Delivery{}, fmt.Errorf("the endpoint: %w", err)
	}
	return send[Delivery](ctx, c, http.MethodPost, eventRoute(event).then("/send"), map[string]Ref{"endpoint_id": endpoint})
}

// EraseEventData erases an event's data and its receivers' responses for good, and cancels its unfinished deliveries.
// The records stay.
func (c *Client) EraseEventData(ctx context.Context, event Ref) error {
	return c.delete(ctx, eventRoute(event).then("/data"))
}
