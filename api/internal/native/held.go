package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

type heldEventsJSON struct {
	EventType     string    `json:"event_type"`
	OrgID         uuid.UUID `json:"org_id"`
	OrgExternalID *string   `json:"org_external_id"`
	Count         int       `json:"count"`
	FirstAt       time.Time `json:"first_at"`
	LastAt        time.Time `json:"last_at"`
	Registered    bool      `json:"registered"`
}

func viewHeldEvents(h service.HeldEvents) heldEventsJSON {
	return heldEventsJSON{
		EventType:     h.EventType,
		OrgID:         h.OrgID,
		OrgExternalID: rest.OrNull(h.OrgExternalID),
		Count:         h.Count,
		FirstAt:       h.FirstAt,
		LastAt:        h.LastAt,
		Registered:    h.Registered,
	}
}

func listHeldEvents(c *rest.Call) error {
	if err := c.ReadQuery().Done(); err != nil {
		return err
	}
	held, err := c.Service.HeldEvents(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("listing held events: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewUnpaged(held, viewHeldEvents))
}
