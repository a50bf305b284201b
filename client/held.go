package client

import (
	"context"
	"time"

	"github.com/google/uuid"
)

// HeldEvents counts one organization's events of one type that were sent to nobody because the type was not in the catalog.
type HeldEvents struct {
	EventType     string    `json:"event_type"`
	OrgID         uuid.UUID `json:"org_id"`
	OrgExternalID string    `json:"org_external_id,omitzero"`
	Count         int       `json:"count"`
	FirstAt       time.Time `json:"first_at"`
	LastAt        time.Time `json:"last_at"`
	// Registered is true once the type is in the catalog. A replay to an endpoint then sends the events.
	Registered bool `json:"registered"`
}

// HeldEvents sums up the held events of the client's organization, or of all if it has none. The server
// limits the result to the types that were held most recently. It requires an admin or a backend token.
func (c *Client) HeldEvents(ctx context.Context) ([]HeldEvents, error) {
	found, err := get[page[HeldEvents]](ctx, c, at("/held-events"), nil)
	return found.Data, err
}
