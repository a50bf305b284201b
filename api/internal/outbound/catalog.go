package outbound

import (
	"fmt"
	"net/http"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/models"
)

type eventTypeJSON struct {
	Name        string `json:"name"`
	EventType   string `json:"eventType"`
	Description string `json:"description"`
}

func viewEventType(t models.EventType) eventTypeJSON {
	return eventTypeJSON{Name: t.Name, EventType: t.Name, Description: t.Description}
}

func listEventTypes(c *rest.Call) error {
	types, err := c.Service.EventTypes(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewUnpaged(types, viewEventType))
}
