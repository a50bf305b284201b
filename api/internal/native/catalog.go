package native

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type eventTypeJSON struct {
	Name        string          `json:"name"`
	Description string          `json:"description"`
	Group       string          `json:"group"`
	Schema      json.RawMessage `json:"schema"`
	Source      *string         `json:"source"`
	EntityID    *string         `json:"entity_id"`
	Audience    *string         `json:"audience"`
	Internal    bool            `json:"internal"`
}

func viewEventType(t models.EventType) eventTypeJSON {
	return eventTypeJSON{
		Name:        t.Name,
		Description: t.Description,
		Group:       t.Group,
		Schema:      t.Schema,
		Source:      rest.OrNull(t.Source),
		EntityID:    rest.OrNull(rest.OrZero(t.EntityID)),
		Audience:    rest.OrNull(t.Audience),
		Internal:    t.Internal,
	}
}

func listEventTypes(c *rest.Call) error {
	q := c.ReadQuery()
	all := rest.Parameter(q, "all", func(field, text string) (string, error) { return service.ParseChoice(field, text, "true", "false") })
	// Paging parameters are accepted for clients that send them with every list, but this list is always sent whole.
	if _, err := q.Page(); err != nil {
		return err
	}
	list := c.Service.EventTypes
	if rest.OrZero(all) == "true" {
		list = c.Service.AllEventTypes
	}
	types, err := list(c.Ctx, c.Caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewUnpaged(types, viewEventType))
}

func putEventType(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	text := func(name string) string { return rest.OrZero(f.Text(name)) }
	t := models.EventType{
		Name:        c.Param("name"),
		Description: text("description"),
		Group:       text("group"),
		Schema:      f.Take("schema"),
		Source:      text("source"),
		EntityID:    f.ClearableText("entity_id"),
		Audience:    text("audience"),
		Internal:    rest.OrZero(f.Bool("internal")),
	}
	if name := text("name"); name != "" && name != t.Name {
		f.Fail(service.Invalid("name", "differs from the name in the path; a type cannot be renamed, so put the new one and retire the old"))
	}
	if err := f.Done(); err != nil {
		return err
	}
	if err := c.Service.PutEventType(c.Ctx, c.Caller, &t); err != nil {
		return fmt.Errorf("saving the event type: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewEventType(t))
}

func retireEventType(c *rest.Call) error {
	if err := c.Service.RetireEventType(c.Ctx, c.Caller, c.Param("name")); err != nil {
		return fmt.Errorf("retiring the event type: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
