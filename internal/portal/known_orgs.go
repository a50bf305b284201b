package portal

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// knownOrgs holds the organizations on one page of a list.
type knownOrgs map[uuid.UUID]*models.Organization

// Of returns an organization that has been read. One that is erased, or being erased, is shown by its id.
func (known knownOrgs) Of(id uuid.UUID) *models.Organization {
	if org := known[id]; org != nil {
		return org
	}
	return &models.Organization{ID: id, Name: id.String()}
}

func (v *visit) readOrgs(ids []uuid.UUID) (knownOrgs, error) {
	orgs, err := v.service.OrganizationsOf(v.ctx, v.caller, ids)
	if err != nil {
		return nil, fmt.Errorf("reading the rows' organizations: %w", err)
	}
	return orgs, nil
}

// presentIDs returns the ids of the rows that have one.
func presentIDs[T any](rows []T, idOf func(T) *uuid.UUID) []uuid.UUID {
	var ids []uuid.UUID
	for _, row := range rows {
		if id := idOf(row); id != nil {
			ids = append(ids, *id)
		}
	}
	return ids
}
