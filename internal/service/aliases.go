package service

import (
	"context"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Alias is what one text may be: a record's UUID, its imported id or its own id.
type Alias = store.Alias

// EnterByAlias has the caller act as the organization that alias names. field is where the request has it.
// To an org token, no other organization exists.
func (s *Service) EnterByAlias(ctx context.Context, caller Caller, field string, alias Alias) (Caller, error) {
	org, err := s.store.OrganizationByAlias(ctx, alias)
	if err == nil && caller.Role == models.RoleOrg && org.ID != caller.OrgID {
		err = store.ErrNotFound
	}
	if err != nil {
		return caller, missing("organization", err)
	}
	named, err := s.Name(ctx, caller, OrgName{Field: field, Ref: models.RefTo(org.ID)})
	if err != nil {
		return caller, err
	}
	named.OrgID = org.ID
	named.entered = true
	return named, nil
}

// EndpointByAlias returns the endpoint of the caller's organization that alias names.
func (s *Service) EndpointByAlias(ctx context.Context, caller Caller, alias Alias) (*Endpoint, error) {
	endpoint, err := s.store.EndpointByAlias(ctx, caller.scope(), alias)
	if err != nil {
		return nil, missing("endpoint", err)
	}
	return s.redactFor(caller, endpoint), nil
}

// ImportedEndpointIDs returns the imported id of each of these endpoints that has one, deleted or not.
func (s *Service) ImportedEndpointIDs(ctx context.Context, caller Caller, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	return s.store.ImportedEndpointIDs(ctx, caller.scope(), ids)
}
