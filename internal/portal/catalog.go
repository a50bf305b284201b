package portal

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// group is the event types about one entity.
type group struct {
	Name  string
	Types []models.EventType
}

// groupTypes puts a type that names no group under the first word of its name.
func groupTypes(types []models.EventType) []group {
	var groups []group
	for _, t := range types {
		entity, _, _ := strings.Cut(t.Name, ".")
		name := cmp.Or(t.Group, entity)
		at := slices.IndexFunc(groups, func(g group) bool { return strings.EqualFold(g.Name, name) })
		if at < 0 {
			at, groups = len(groups), append(groups, group{Name: name})
		}
		groups[at].Types = append(groups[at].Types, t)
	}
	return groups
}

type catalogData struct {
	Groups []group
	// Chosen is the type that is shown in full. It is nil when the catalog is empty.
	Chosen     *models.EventType
	Properties []property
	Example    []byte
}

func (v *visit) catalogPage() error {
	types, err := v.service.EventTypes(v.ctx, v.caller)
	if err != nil {
		return err
	}
	data, name := catalogData{Groups: groupTypes(types)}, v.query("type")
	at := slices.IndexFunc(types, func(t models.EventType) bool { return name == "" || t.Name == name })
	switch {
	case at >= 0:
		data.Chosen, data.Properties = &types[at], properties(types[at].Schema)
		data.Example = v.service.Profile().Format.Body(v.exampleEvent(&types[at]))
	case name != "":
		return service.Refuse(service.CodeNotFound, "there is no such event type")
	}
	return render(v, "catalog", data)
}

func (v *visit) exampleEvent(t *models.EventType) *models.Event {
	return &models.Event{
		ID: uuid.NewSHA1(v.org.ID, []byte(t.Name)), OrgID: v.org.ID, Type: t.Name, Source: t.Source,
		Timestamp: time.Now().UTC().Truncate(time.Hour), Data: schema.Example(t.Schema),
	}
}

// property is a top-level field of an event's data.
type property struct {
	Name, Type, Description string
	Required                bool
}

// properties sums a schema up. What it cannot read is still there in the schema itself.
func properties(source []byte) []property {
	var object struct {
		Required   []string
		Properties map[string]struct {
			Type        json.RawMessage
			Description string
		}
	}
	_ = json.Unmarshal(source, &object) // it skips a part of another shape, such as a schema that is just true
	unquote := strings.NewReplacer(`"`, "", "[", "", "]", "", " ", "", ",", " or ")
	var found []property
	for _, name := range slices.Sorted(maps.Keys(object.Properties)) {
		p := object.Properties[name]
		found = append(found, property{name, unquote.Replace(string(p.Type)), p.Description, slices.Contains(object.Required, name)})
	}
	return found
}

type guideData struct {
	profile.Guide
	Format string
	// Endpoint is nil for the guide to the profile's own format.
	Endpoint *service.Endpoint
}

func (v *visit) guidePage() error {
	format := v.service.Profile().Format
	return render(v, "verify", guideData{Guide: format.Guide(), Format: format.Name()})
}

func (v *visit) endpointGuidePage() error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	format := v.service.Formats()[endpoint.Format]
	if format == nil {
		return service.Refuse(service.CodeUnavailable, "this server lacks the endpoint's format, %s", endpoint.Format)
	}
	return render(v, "verify", guideData{format.Guide(), format.Name(), endpoint})
}
