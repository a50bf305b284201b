package store

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// EndpointsEver returns an organization's endpoints, oldest first and still encrypted. Deleted ones are
// included until retention removes them.
func (s *Store) EndpointsEver(ctx context.Context, scope Scope) ([]*models.Endpoint, error) {
	var endpoints []*models.Endpoint
	if err := scope.restrict(s.db.Browse(ctx)).Order("id").Find(&endpoints).Error; err != nil {
		return nil, fmt.Errorf("reading the organization's endpoints: %w", err)
	}
	return endpoints, nil
}

// EndpointIDsEver is EndpointsEver for the ids alone.
func (s *Store) EndpointIDsEver(ctx context.Context, scope Scope) ([]uuid.UUID, error) {
	var ids []uuid.UUID
	if err := scope.restrict(s.db.Browse(ctx).Model(&models.Endpoint{})).Order("id").Pluck("id", &ids).Error; err != nil {
		return nil, fmt.Errorf("reading the organization's endpoints: %w", err)
	}
	return ids, nil
}
