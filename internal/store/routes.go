package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// Routes is what decides where events go. Callers share it and must not change it.
type Routes struct {
	Types map[string]*models.EventType
	// Endpoints are by organization, oldest first, without credentials. Disabled ones are included.
	Endpoints map[uuid.UUID][]*models.Endpoint

	orgsByID    map[uuid.UUID]*models.Organization
	orgsByOwnID map[string]*models.Organization
}

// Organization returns the organization that ref names, or nil.
func (r *Routes) Organization(ref models.Ref) *models.Organization {
	if ref.IsUUID() {
		return r.orgsByID[ref.ID]
	}
	return r.orgsByOwnID[ref.Own]
}

// add takes organizations with all their endpoints. One that was asked for by both its ids comes twice.
func (r *Routes) add(orgs []*models.Organization, endpoints []*models.Endpoint) {
	byOrg := map[uuid.UUID][]*models.Endpoint{}
	for _, endpoint := range endpoints {
		byOrg[endpoint.OrgID] = append(byOrg[endpoint.OrgID], endpoint)
	}
	for _, org := range orgs {
		r.Endpoints[org.ID] = byOrg[org.ID]
		r.orgsByID[org.ID] = org
		if org.ExternalID != "" {
			r.orgsByOwnID[org.ExternalID] = org
		}
	}
}

type routesLookup struct {
	orgs  []models.Ref
	types []string
	found *Routes
}

// Routes reads the routes of at least these organizations and event types, in one round trip.
func (s *Store) Routes(ctx context.Context, orgs []models.Ref, types []string) (*Routes, error) {
	lookup := &routesLookup{orgs: orgs, types: types}
	if err := s.routes.Do(ctx, lookup); err != nil {
		return nil, fmt.Errorf("reading organizations, event types and endpoints: %w", err)
	}
	return lookup.found, nil
}

func (s *Store) lookUpRoutes(ctx context.Context, lookups []*routesLookup) error {
	var ids []uuid.UUID
	var ownIDs, names []string
	for _, lookup := range lookups {
		names = append(names, lookup.types...)
		for _, ref := range lookup.orgs {
			if ref.IsUUID() {
				ids = append(ids, ref.ID)
			} else {
				ownIDs = append(ownIDs, ref.Own)
			}
		}
	}
	var types []*models.EventType
	queries := []db.Query{func(tx *gorm.DB) *gorm.DB {
		return tx.Select("name", "data_schema", "source", "entity_id", "audience", "internal", "retired").Find(&types, "name IN ?", db.In(names))
	}}
	var byID, byOwnID tenants
	var afterwards []*models.Organization
	if len(ids) > 0 {
		queries = append(queries, readTenants(&byID, "id IN ?", "org_id IN ?", db.In(ids))...)
	}
	if len(ownIDs) > 0 {
		const ofOrgs = "external_id IN ? AND " + hasOwnID
		ofEndpoints := s.db.InSubquery("org_id", "SELECT id FROM organizations WHERE "+ofOrgs+" AND NOT erasing")
		queries = append(queries, readTenants(&byOwnID, ofOrgs, ofEndpoints, db.In(ownIDs))...)
		queries = append(queries, func(tx *gorm.DB) *gorm.DB {
			return liveOrganizations(tx).Select("id", "external_id").Find(&afterwards, ofOrgs, db.In(ownIDs))
		})
	}
	if err := s.db.ReadAll(ctx, queries...); err != nil {
		return err
	}

	routes := &Routes{
		Types:       collect.By(types, func(t *models.EventType) string { return t.Name }),
		Endpoints:   map[uuid.UUID][]*models.Endpoint{},
		orgsByID:    map[uuid.UUID]*models.Organization{},
		orgsByOwnID: map[string]*models.Organization{},
	}
	routes.add(byID.orgs, byID.endpoints)
	routes.add(withSameOwnID(byOwnID.orgs, afterwards), byOwnID.endpoints)
	for _, lookup := range lookups {
		lookup.found = routes
	}
	return nil
}

// withSameOwnID leaves out the organizations that lost their own id between two queries. The query for their endpoints
// may have found none, and their events would then go to nobody.
func withSameOwnID(before, after []*models.Organization) []*models.Organization {
	now := collect.By(after, func(o *models.Organization) string { return o.ExternalID })
	return slices.DeleteFunc(before, func(o *models.Organization) bool { return now[o.ExternalID] == nil || now[o.ExternalID].ID != o.ID })
}

// tenants are organizations and their endpoints.
type tenants struct {
	orgs      []*models.Organization
	endpoints []*models.Endpoint
}

// readTenants returns the queries that fill found. Each condition has one placeholder, for keys.
func readTenants[K comparable](found *tenants, ofOrgs, ofEndpoints string, keys []K) []db.Query {
	return []db.Query{
		func(tx *gorm.DB) *gorm.DB {
			return liveOrganizations(tx).Select("id", "external_id", "audiences", "has_feed").Find(&found.orgs, ofOrgs, keys)
		},
		func(tx *gorm.DB) *gorm.DB {
			return liveEndpoints(tx).
				Select("id", "org_id", "event_types", "channels", "enabled", "format", "hidden", "filter_expr", "transform_expr", "ordered").
				Order("org_id, id").Find(&found.endpoints, ofEndpoints, keys)
		},
	}
}
