package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Endpoints lists an organization's endpoints with their credentials.
func (s *Store) Endpoints(ctx context.Context, scope Scope, page Page) (Listing[models.Endpoint], error) {
	return s.listEndpoints(scope.restrict(liveEndpoints(s.db.Browse(ctx))), page)
}

func (s *Store) listEndpoints(query *gorm.DB, page Page) (Listing[models.Endpoint], error) {
	found, err := list(query, "id", page, EndpointID)
	if err != nil {
		return found, err
	}
	for i := range found.Rows {
		if err := s.Unseal(&found.Rows[i]); err != nil {
			return found, err
		}
	}
	return found, nil
}

// FailingEndpoints lists, across all organizations, the endpoints whose last attempt failed.
func (s *Store) FailingEndpoints(ctx context.Context, page Page) (Listing[models.Endpoint], error) {
	return s.listEndpoints(liveEndpoints(s.db.Browse(ctx)).Where("failing_since IS NOT NULL"), page)
}
