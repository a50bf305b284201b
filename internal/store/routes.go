package store

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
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
	if err := s.routes.Do(ctx, lookup); err != nil {
		return nil, fmt.Errorf("reading organizations, event types and endpoints: %w", err)
	}
	return lookup.found, nil
}

func (s *Store) lookUpRoutes(ctx context.Context, lookups []*routesLookup) error {
	var orgIDs []uuid.UUID
	var names []string
	for _, lookup := range lookups {
		orgIDs = append(orgIDs, lookup.orgs...)
		names = append(names, lookup.types...)
	}
	orgIDs = db.In(orgIDs)
	var (
		orgs      []*models.Organization
		types     []*models.EventType
		endpoints []*models.Endpoint
	)
	err := s.db.ReadAll(ctx,
		func(tx *gorm.DB) *gorm.DB {
			return liveOrganizations(tx).Select("id", "audiences").Find(&orgs, "id IN ?", orgIDs)
		},
		func(tx *gorm.DB) *gorm.DB {
			return tx.Select("name", "data_schema", "source", "audience", "internal", "retired").Find(&types, "name IN ?", db.In(names))
		},
		func(tx *gorm.DB) *gorm.DB {
			return liveEndpoints(tx).
				Select("id", "org_id", "event_types", "enabled", "format", "hidden", "filter_expr", "transform_expr", "ordered").
				Order("org_id, id").Find(&endpoints, "org_id IN ?", orgIDs)
		})
	if err != nil {
		return err
	}
	routes := &Routes{
		Organizations: collect.By(orgs, func(o *models.Organization) uuid.UUID { return o.ID }),
		Types:         collect.By(types, func(t *models.EventType) string { return t.Name }),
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
