package portal

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

func (v *visit) eventTypesPage() error {
	types, err := v.service.AllEventTypes(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	return render(v, "event_types", types)
}

type eventTypeFormData struct {
	// Name is empty for a new type.
	Name string
	Form form
}

func (v *visit) eventType(name string) (*models.EventType, error) {
	types, err := v.service.AllEventTypes(v.ctx, v.caller)
	if err != nil {
		return nil, fmt.Errorf("listing event types: %w", err)
	}
	if at := slices.IndexFunc(types, func(t models.EventType) bool { return t.Name == name }); at >= 0 {
		return &types[at], nil
	}
	return nil, service.Refuse(service.CodeNotFound, "there is no such event type")
}

func (v *visit) newEventTypePage() error {
	return render(v, "event_type_form", eventTypeFormData{Form: v.formOr(url.Values{"name": {v.query("held")}})})
}

func (v *visit) editEventTypePage() error {
	t, err := v.eventType(v.r.PathValue("name"))
	if err != nil {
		return err
	}
	schema, _ := indent(t.Schema)
	entityID := cmp.Or(t.EntityID, new(""))
	return render(v, "event_type_form", eventTypeFormData{
		Name: t.Name,
		Form: v.formOr(url.Values{
			"description": {t.Description},
			"group":       {t.Group},
			"source":      {t.Source},
			"audience":    {t.Audience},
			"entity_id":   {*entityID},
			"internal":    ticked(t.Internal),
			"schema":      {schema},
		}),
	})
}

func (v *visit) createEventType() error {
	name := v.posted().text("name")
	_, err := v.eventType(name)
	switch {
	case err == nil:
		return service.Invalid("name", "is already in the catalog; edit that type, or choose another name")
	case !hasCode(err, service.CodeNotFound):
		return err
	}
	return v.putEventType(name)
}

func (v *visit) updateEventType() error { return v.putEventType(v.r.PathValue("name")) }

func (v *visit) putEventType(name string) error {
	submitted := v.posted()
	t := &models.EventType{
		Name:        name,
		Description: submitted.text("description"),
		Group:       submitted.text("group"),
		Source:      submitted.text("source"),
		Audience:    submitted.text("audience"),
		Internal:    submitted.on("internal"),
	}
	if submitted.values.Has("entity_id") {
		t.EntityID = new(submitted.text("entity_id"))
	}
	if schema := submitted.text("schema"); schema != "" {
		// The form's indentation is not stored. Invalid JSON is passed on unchanged, and the service reports the error.
		t.Schema = []byte(schema)
		var compact bytes.Buffer
		if err := json.Compact(&compact, t.Schema); err == nil {
			t.Schema = compact.Bytes()
		}
	}
	if err := v.service.PutEventType(v.ctx, v.caller, t); err != nil {
		return fmt.Errorf("saving the event type: %w", err)
	}
	if v.query("held") == name {
		return v.finish(doneRegistered, "admin/held")
	}
	return v.finish(doneSaved, "admin/event-types")
}

func (v *visit) retireEventType() error {
	if err := v.service.RetireEventType(v.ctx, v.caller, v.r.PathValue("name")); err != nil {
		return fmt.Errorf("retiring the event type: %w", err)
	}
	return v.finish(doneRetired, "admin/event-types")
}
