package store

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Routes is what decides where events go. Callers share it and must not change it.
type Routes struct {
	Organizations map[uuid.UUID]*models.Organization
	Types         map[string]*models.EventType
	// Endpoints are by organization, oldest first, without credentials. Disabled ones are included.
	Endpoints map[uuid.UUID][]*models.Endpoint
}

type routesLookup struct {
	orgs  []uuid.UUID
	types []string
	found *Routes
}

// Routes reads the routes of at least these organizations and event types.
func (s *Store) Routes(ctx context.Context, orgs []uuid.UUID, types []string) (*Routes, error) {
	lookup := &routesLookup{orgs: orgs, types: types}
	if err := s.routes.do(ctx, lookup); err != nil {
		return nil, err
	}
	return lookup.found, nil
}

func (s *Store) lookUpRoutes(ctx context.Context, lookups []*routesLookup) error {
	var orgIDs []uuid.UUID
	var names []string
	for _, lookup := range lookups {
		orgIDs, names = append(orgIDs, lookup.orgs...), append(names, lookup.types...)
	}
	orgIDs = set(orgIDs)
	var (
		orgs      []*models.Organization
		types     []*models.EventType
		endpoints []*models.Endpoint
	)
	err := s.readAll(ctx,
		func(db *gorm.DB) *gorm.DB {
			return liveOrganizations(db).Select("id", "audiences").Find(&orgs, "id IN ?", orgIDs)
		},
		func(db *gorm.DB) *gorm.DB {
			return db.Select("name", "data_schema", "source", "audience", "internal", "retired").Find(&types, "name IN ?", set(names))
		},
		func(db *gorm.DB) *gorm.DB {
			return liveEndpoints(db).
				Select("id", "org_id", "event_types", "enabled", "format", "hidden", "filter_expr", "transform_expr", "ordered").
				Order("org_id, id").Find(&endpoints, "org_id IN ?", orgIDs)
		})
	if err != nil {
		return err
	}
	routes := &Routes{
		Organizations: indexBy(orgs, func(o *models.Organization) uuid.UUID { return o.ID }),
		Types:         indexBy(types, func(t *models.EventType) string { return t.Name }),
		Endpoints:     map[uuid.UUID][]*models.Endpoint{},
	}
	for _, endpoint := range endpoints {
		routes.Endpoints[endpoint.OrgID] = append(routes.Endpoints[endpoint.OrgID], endpoint)
	}
	for _, lookup := range lookups {
		lookup.found = routes
	}
	return nil
}
