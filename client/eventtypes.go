package client

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"net/url"
)

// EventType is an entry in the catalog.
type EventType struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Group       string `json:"group"`
	// Schema is the JSON Schema of the events' data, or nil.
	Schema json.RawMessage `json:"schema,omitzero"`
	// Source is the default for its events.
	Source string `json:"source,omitzero"`
	// Audience, unless empty, restricts it to the organizations that have that audience.
	Audience string `json:"audience,omitzero"`
	// Events of an internal type are accepted but not delivered.
	Internal bool `json:"internal"`
	// EntityID says where in the data the entity's id is, such as {data.invoiceId}.
	// In [Client.PutEventType], nil keeps the stored one and an empty one removes it.
	EntityID *string `json:"entity_id,omitzero"`
}

// UnmarshalJSON leaves Schema nil where the server says null.
func (t *EventType) UnmarshalJSON(text []byte) error {
	type plain EventType
	err := json.Unmarshal(text, (*plain)(t))
	if string(t.Schema) == "null" {
		t.Schema = nil
	}
	return err
}

func eventTypeRoute(name string) route { return at("/event-types/" + url.PathEscape(name)) }

// EventTypes lists, by name, the types that the organization can get.
func (c *Client) EventTypes(ctx context.Context) iter.Seq2[EventType, error] {
	return list[EventType](ctx, c, at("/event-types"), nil)
}

// AllEventTypes also lists internal and restricted types. It requires an admin or a backend token.
func (c *Client) AllEventTypes(ctx context.Context) iter.Seq2[EventType, error] {
	return list[EventType](ctx, c, at("/event-types"), url.Values{"all": {"true"}})
}

// PutEventType adds a type to the catalog, or replaces the whole of it, but see [EventType.EntityID].
// It requires an admin or a backend token.
func (c *Client) PutEventType(ctx context.Context, t EventType) (EventType, error) {
	return send[EventType](ctx, c.serverWide(), http.MethodPut, eventTypeRoute(t.Name), t)
}

// RetireEventType takes a type out of the catalog, so that its events are no longer delivered.
// It requires an admin or a backend token.
func (c *Client) RetireEventType(ctx context.Context, name string) error {
	return c.serverWide().delete(ctx, eventTypeRoute(name))
}
