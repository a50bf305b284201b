package portal

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/snippet"
	"github.com/postrider-dev/postrider/models"
)

// group is the event types about one entity.
type group struct {
	Name  string
	Types []models.EventType
}

// groupTypes sorts types into groups. A type without a group goes under the part of its name before the first dot.
func groupTypes(types []models.EventType) []group {
	var groups []group
	for _, t := range types {
		entity, _, _ := strings.Cut(t.Name, ".")
		name := cmp.Or(t.Group, entity)
		at := slices.IndexFunc(groups, func(g group) bool { return strings.EqualFold(g.Name, name) })
		if at < 0 {
			at = len(groups)
			groups = append(groups, group{Name: name})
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
		return fmt.Errorf("listing event types: %w", err)
	}
	return v.showCatalog(types, v.org)
}

// showCatalog shows types, with examples of what org would receive.
func (v *visit) showCatalog(types []models.EventType, org *models.Organization) error {
	data := catalogData{Groups: groupTypes(types)}
	name := v.query("type")
	at := slices.IndexFunc(types, func(t models.EventType) bool { return name == "" || t.Name == name })
	switch {
	case at >= 0:
		data.Chosen = &types[at]
		data.Properties = properties(types[at].Schema)
		data.Example = v.service.Profile().Format.Body(exampleEvent(org, &types[at]))
	case name != "":
		return service.Refuse(service.CodeNotFound, "there is no such event type")
	}
	return render(v, "catalog", data)
}

func exampleEvent(org *models.Organization, t *models.EventType) *models.Event {
	event := &models.Event{
		OrgExternalID: org.ExternalID,
		ID:            uuid.NewSHA1(org.ID, []byte(t.Name)),
		OrgID:         org.ID,
		Type:          t.Name,
		Source:        t.Source,
		Timestamp:     time.Now().UTC().Truncate(time.Hour),
		Data:          schema.Example(t.Schema),
	}
	event.EntityID = profile.EntityID(t, event.Data)
	return event
}

// property is a top-level field of an event's data.
type property struct {
	Name, Type, Description string
	Required                bool
}

// properties lists a schema's top-level properties. It skips what it cannot read, since the page also shows the whole schema.
func properties(source []byte) []property {
	var object struct {
		Required   []string
		Properties map[string]struct {
			Type        json.RawMessage
			Description string
		}
	}
	_ = json.Unmarshal(source, &object) // A part of another shape, such as the schema true, is skipped.
	unquote := strings.NewReplacer(`"`, "", "[", "", "]", "", " ", "", ",", " or ")
	var found []property
	for _, name := range slices.Sorted(maps.Keys(object.Properties)) {
		p := object.Properties[name]
		found = append(found, property{
			Name:        name,
			Type:        unquote.Replace(string(p.Type)),
			Description: p.Description,
			Required:    slices.Contains(object.Required, name),
		})
	}
	return found
}

type guideData struct {
	profile.Guide
	Format string
	// Endpoint is nil for the guide to the profile's own format.
	Endpoint *service.Endpoint
	// WithSecret is code that verifies the format. WithPublicKey is empty unless the endpoint has such a key.
	WithSecret, WithPublicKey []snippet.Snippet
}

func newGuide(format *profile.Format, endpoint *service.Endpoint) guideData {
	guide := guideData{Guide: format.Guide(), Format: format.Name(), Endpoint: endpoint, WithSecret: snippet.WithSecret(format)}
	if endpoint != nil && endpoint.PublicKey != "" {
		guide.WithPublicKey = snippet.WithPublicKey(format)
	}
	return guide
}

func (v *visit) guidePage() error {
	return render(v, "verify", newGuide(v.service.Profile().Format, nil))
}

func (v *visit) endpointGuidePage() error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	format := v.service.Formats()[endpoint.Format]
	if format == nil {
		return service.Refuse(service.CodeUnavailable, "the endpoint uses the format %s, which is not configured on this server", endpoint.Format)
	}
	return render(v, "verify", newGuide(format, endpoint))
}
