package ingest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// UnknownTypes says what becomes of an event whose type is not in the catalog.
type UnknownTypes string

// What can become of such an event.
const (
	// Hold stores it and sends it to nobody. A replay sends it once its type is registered. It is the zero value's meaning too.
	Hold UnknownTypes = "hold"
	// Deliver adds its type to the catalog. An event of a retired type is still held.
	Deliver UnknownTypes = "deliver"
	Refuse  UnknownTypes = "refuse"
)

// maxLearnedTypes stops a publisher that puts ids into its types from filling the catalog, which is always read whole.
const maxLearnedTypes = 5000

// resolve validates the events, and returns the organization of each and what decides where they go.
// It adds the organizations and event types that the settings let a publisher introduce, unless it refuses an event.
func (in *Ingester) resolve(ctx context.Context, request Request) ([]*models.Organization, *store.Routes, error) {
	if err := in.validate(request); err != nil {
		return nil, nil, err
	}
	routes, err := in.readRoutes(ctx, request)
	if err != nil {
		return nil, nil, err
	}
	var lacking newcomers
	for i := range request.Events {
		if err := in.check(ctx, request, i, routes, &lacking); err != nil {
			return nil, nil, err
		}
	}
	if len(lacking.orgs)+len(lacking.types) > 0 {
		if err := in.register(ctx, lacking); err != nil {
			return nil, nil, err
		}
		routes, err = in.readRoutes(ctx, request)
		if err != nil {
			return nil, nil, err
		}
	}
	orgs := make([]*models.Organization, len(request.Events))
	for i := range orgs {
		orgs[i] = routes.Organization(request.orgOf(i))
		if orgs[i] == nil {
			return nil, nil, invalid("org_id", "names an organization that is being erased; try again later").at(i)
		}
	}
	return orgs, routes, nil
}

func (in *Ingester) validate(request Request) error {
	now := in.config.Store.Now()
	for i := range request.Events {
		if refused := request.Events[i].validate(now); refused != nil {
			return refused.at(i)
		}
		if request.orgOf(i).IsZero() {
			return invalid("org_id", "is required, since this token belongs to no organization").at(i)
		}
	}
	return nil
}

func (in *Ingester) readRoutes(ctx context.Context, request Request) (*store.Routes, error) {
	orgs := make([]models.Ref, len(request.Events))
	for i := range orgs {
		orgs[i] = request.orgOf(i)
	}
	if request.OrgNamedBy != "" {
		orgs = append(orgs, request.Org)
	}
	return in.config.Store.Routes(ctx, orgs, collect.Map(request.Events, func(e Event) string { return e.Type }))
}

// newcomers are the organizations and event types of a request that are not on record.
type newcomers struct {
	orgs  []models.Ref
	types []string
	// firstType is the index of the first event with such a type.
	firstType int
}

// check holds the event at index i against the records, and notes in lacking what may be added to them.
func (in *Ingester) check(ctx context.Context, request Request, i int, routes *store.Routes, lacking *newcomers) error {
	event := &request.Events[i]
	ref := request.orgOf(i)
	org := routes.Organization(ref)
	switch contradicts := ref != request.Org && (org == nil || !org.HasRef(request.Org)); {
	case request.OrgNamedBy != "" && contradicts:
		return invalid("org_id", fmt.Sprintf("names another organization than %s does; send only one of them", request.OrgNamedBy)).at(i)
	case org != nil:
	case in.config.CreateOrgs:
		clash, err := in.config.Store.OwnIDClash(ctx, ref.Own)
		if err != nil {
			return err
		}
		if clash != "" {
			return invalid("org_id", clash).at(i)
		}
		lacking.orgs = append(lacking.orgs, ref)
	default:
		return &RefusedError{Index: i, Kind: NoOrganization, Field: "org_id", Reason: UnknownOrganization + ", or start the server with --create-orgs"}
	}

	eventType := routes.Types[event.Type]
	switch {
	case eventType != nil && !eventType.Retired:
		return in.validatePayload(i, event, eventType)
	case in.config.UnknownTypes == Refuse:
		return invalid("event_type", "is not in the catalog; register it with PUT /notifications/event-types/"+event.Type).at(i)
	case request.NeverHold && eventType != nil:
		return invalid("event_type", "is retired (archived), so the event would be sent to nobody; restore the type first").at(i)
	case in.config.UnknownTypes != Deliver && !request.NeverHold, eventType != nil:
		return nil
	case models.IsNotice(event.Type):
		return invalid("event_type", "is the type of one of Postrider's own notices; choose another").at(i)
	}
	if len(lacking.types) == 0 {
		lacking.firstType = i
	}
	lacking.types = append(lacking.types, event.Type)
	return nil
}

// register stores newcomers in sorted order, so that two requests cannot deadlock.
func (in *Ingester) register(ctx context.Context, lacking newcomers) error {
	if len(lacking.types) > 0 {
		names := slices.Compact(slices.Sorted(slices.Values(lacking.types)))
		err := in.config.Store.AddTypeNames(ctx, names, maxLearnedTypes)
		if errors.Is(err, store.ErrCatalogFull) {
			reason := fmt.Sprintf("is new, and publishing grows the catalog only to %d types; register it, or retire others", maxLearnedTypes)
			return invalid("event_type", reason).at(lacking.firstType)
		}
		if err != nil {
			return fmt.Errorf("adding event types to the catalog: %w", err)
		}
		in.config.Log.InfoContext(ctx, "a publish added event types to the catalog", "first", names[0], "count", len(names))
	}
	if len(lacking.orgs) == 0 {
		return nil
	}
	slices.SortFunc(lacking.orgs, func(a, b models.Ref) int { return strings.Compare(a.String(), b.String()) })
	orgs := collect.Map(slices.Compact(lacking.orgs), models.NewOrganization)
	if err := in.config.Store.AddOrganizations(ctx, orgs); err != nil {
		return fmt.Errorf("creating organizations: %w", err)
	}
	in.config.Log.InfoContext(ctx, "a publish created organizations", "first", orgs[0].PlatformID(), "count", len(orgs))
	return nil
}

func (in *Ingester) validatePayload(i int, event *Event, eventType *models.EventType) error {
	if !in.config.ValidatePayloads || eventType.Schema == nil {
		return nil
	}
	err := schema.Validate(eventType.Schema, event.Data)
	if violation, ok := errors.AsType[*schema.Violation](err); ok {
		return invalid(violation.Path, fmt.Sprintf("breaks the schema of %s: %s", event.Type, violation.Reason)).at(i)
	}
	if err != nil {
		return fmt.Errorf("checking data against the schema of %s: %w", event.Type, err)
	}
	return nil
}
