package svix

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	expunge = "expunge"
	// schemaVersion is the version under which a type's one schema is shown.
	schemaVersion = "1"
)

type eventTypeJSON struct {
	Name        string                     `json:"name"`
	Description string                     `json:"description"`
	GroupName   *string                    `json:"groupName"`
	Archived    bool                       `json:"archived"`
	Deprecated  bool                       `json:"deprecated"`
	Schemas     map[string]json.RawMessage `json:"schemas"`
	CreatedAt   time.Time                  `json:"createdAt"`
	UpdatedAt   time.Time                  `json:"updatedAt"`
}

func viewEventType(t *models.EventType, content bool) eventTypeJSON {
	view := eventTypeJSON{
		Name:        t.Name,
		Description: t.Description,
		GroupName:   rest.OrNull(t.Group),
		Archived:    t.Retired,
		Deprecated:  rest.OrZero(t.Deprecated),
		CreatedAt:   cmp.Or(t.RegisteredAt, &t.UpdatedAt).UTC(),
		UpdatedAt:   t.UpdatedAt.UTC(),
	}
	if content && t.Schema != nil {
		view.Schemas = map[string]json.RawMessage{schemaVersion: t.Schema}
	}
	return view
}

// readEventType reads the fields that were sent.
func readEventType(f *rest.Fields) (service.EventTypeInput, error) {
	in := service.EventTypeInput{
		Description: f.Text("description"),
		Group:       f.ClearableText("groupName"),
		Schema:      readSchema(f),
		Retired:     f.Bool("archived"),
		Deprecated:  f.Bool("deprecated"),
	}
	refuse(f, "is not supported; to keep a type to some applications, give it an audience at /notifications/event-types",
		"featureFlag", "featureFlags")
	return in, eventTypeLookalikes.done(f)
}

// readWholeEventType is readEventType for a request that creates or replaces a type.
func readWholeEventType(f *rest.Fields) (service.EventTypeInput, error) {
	requiredText(f, "description")
	in, err := readEventType(f)
	in.Group = orZero(in.Group)
	in.Schema = orZero(in.Schema)
	in.Retired = orZero(in.Retired)
	in.Deprecated = orZero(in.Deprecated)
	return in, err
}

func readSchema(f *rest.Fields) *[]byte {
	versions := rest.Clearable[map[string]json.RawMessage](f, "schemas", "an object with a JSON Schema for each version")
	if versions == nil {
		return nil
	}
	if len(*versions) > 1 {
		f.Fail(service.Invalid("schemas", "has %d versions, and Postrider keeps one; send the current one alone", len(*versions)))
	}
	var schema []byte
	for _, only := range *versions {
		schema = only
	}
	return &schema
}

func listEventTypes(c *rest.Call) error {
	q := c.ReadQuery()
	content := switchOr(q, withContent, false)
	archived := switchOr(q, "include_archived", false)
	p, err := readPaging(q, ascending)
	if err != nil {
		return err
	}
	page, err := c.Service.CatalogPage(c.Ctx, c.Caller, archived, p.Page)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	view := func(t models.EventType) eventTypeJSON { return viewEventType(&t, content) }
	return respondPage(c, p, page, service.CursorAtEventType, rest.ViewAll(page.Rows, view))
}

func createEventType(c *rest.Call) (service.Response, error) {
	f := c.ReadBody(rest.MaxBodyBytes)
	name := requiredText(f, "name")
	in, err := readWholeEventType(f)
	if err != nil {
		return service.Response{}, err
	}
	t, _, err := c.Service.SaveEventType(c.Ctx, c.Caller, *name, in, service.MustBeNew)
	if err != nil {
		return service.Response{}, fmt.Errorf("creating the event type: %w", err)
	}
	return reply(http.StatusCreated, viewEventType(t, true))
}

func getEventType(c *rest.Call) error {
	t, err := c.Service.CatalogEntry(c.Ctx, c.Caller, c.Param("name"))
	if err != nil {
		return fmt.Errorf("reading the event type: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewEventType(t, true))
}

func putEventType(c *rest.Call) error {
	in, err := readWholeEventType(c.ReadBody(rest.MaxBodyBytes))
	if err != nil {
		return err
	}
	return saveEventType(c, in, service.MayExist)
}

func patchEventType(c *rest.Call) error {
	in, err := readEventType(c.ReadBody(rest.MaxBodyBytes))
	if err != nil {
		return err
	}
	return saveEventType(c, in, service.MustExist)
}

func saveEventType(c *rest.Call, in service.EventTypeInput, existence service.Existence) error {
	t, created, err := c.Service.SaveEventType(c.Ctx, c.Caller, c.Param("name"), in, existence)
	if err != nil {
		return fmt.Errorf("saving the event type: %w", err)
	}
	return rest.Respond(c, putStatus(created), viewEventType(t, true))
}

func deleteEventType(c *rest.Call) error {
	q := c.ReadQuery()
	forget := switchOr(q, expunge, false)
	if err := q.Done(); err != nil {
		return err
	}
	t, err := c.Service.CatalogEntry(c.Ctx, c.Caller, c.Param("name"))
	switch {
	case err != nil:
	case forget:
		err = c.Service.ForgetEventType(c.Ctx, c.Caller, t.Name)
	case !t.Retired:
		err = c.Service.RetireEventType(c.Ctx, c.Caller, t.Name)
	}
	if err != nil {
		return fmt.Errorf("deleting the event type: %w", err)
	}
	return noContent(c)
}
