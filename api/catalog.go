package api

import (
	"encoding/json"
	"net/http"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type eventTypeJSON struct {
	Name        string          `json:"name"`
	Description string          `json:"description"`
	Group       string          `json:"group"`
	Schema      json.RawMessage `json:"schema"`
	Source      *string         `json:"source"`
	Audience    *string         `json:"audience"`
	Internal    bool            `json:"internal"`
}

func viewEventType(t models.EventType) eventTypeJSON {
	return eventTypeJSON{t.Name, t.Description, t.Group, t.Schema, orNull(t.Source), orNull(t.Audience), t.Internal}
}

func (s *server) listEventTypes(c *call) error {
	q := c.query()
	all := parameter(q, "all", func(field, text string) (string, error) { return service.ParseChoice(field, text, "true", "false") })
	// A client that pages through every list gets this one whole.
	if _, err := q.page(); err != nil {
		return err
	}
	list := s.service.EventTypes
	if orZero(all) == "true" {
		list = s.service.AllEventTypes
	}
	return reply(c, http.StatusOK, viewWhole(viewEventType))(list(c.ctx, c.caller))
}

func (s *server) putEventType(c *call) error {
	f := c.body(maxBody)
	text := func(name string) string { return orZero(f.text(name)) }
	t := models.EventType{
		Name: c.Param("name"), Description: text("description"), Group: text("group"), Schema: f.take("schema"),
		Source: text("source"), Audience: text("audience"), Internal: orZero(f.flag("internal")),
	}
	if err := f.done("name"); err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewEventType)(t, s.service.PutEventType(c.ctx, c.caller, &t))
}

func (s *server) retireEventType(c *call) error {
	return c.noContent(s.service.RetireEventType(c.ctx, c.caller, c.Param("name")))
}
