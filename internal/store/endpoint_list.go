package store

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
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

// FailingEndpoints is Endpoints for those whose last attempt failed.
func (s *Store) FailingEndpoints(ctx context.Context, scope Scope, page Page) (Listing[models.Endpoint], error) {
	return s.listEndpoints(scope.restrict(liveEndpoints(s.db.Browse(ctx))).Where("failing_since IS NOT NULL"), page)
}

// LastFailures returns the latest failed attempt of each endpoint that has one, masked and without its response body.
// It reads back through an endpoint's attempts, so it is for those that have failed lately.
func (s *Store) LastFailures(ctx context.Context, ids []uuid.UUID) (map[uuid.UUID]*models.Attempt, error) {
	failures := map[uuid.UUID]*models.Attempt{}
	for _, id := range ids {
		var latest []*models.Attempt
		failed := s.db.Browse(ctx).Omit("response_body").Where("endpoint_id = ? AND NOT success", id)
		if err := failed.Order("attempted_at DESC").Limit(1).Find(&latest).Error; err != nil {
			return nil, fmt.Errorf("reading the last failure of endpoint %s: %w", id, err)
		}
		if len(latest) > 0 {
			MaskAttempt(latest[0]) // an earlier release stored the whole URL
			failures[id] = latest[0]
		}
	}
	return failures, nil
}

// EndpointsWithOwnID returns the newest endpoints that have this own id, deleted ones included.
func (s *Store) EndpointsWithOwnID(ctx context.Context, scope Scope, ownID string) ([]uuid.UUID, error) {
	var ids []uuid.UUID
	query := scope.restrict(s.db.Browse(ctx).Model(&models.Endpoint{})).Where("external_id = ?", ownID)
	if err := query.Order("id DESC").Limit(db.PageSize).Pluck("id", &ids).Error; err != nil {
		return nil, fmt.Errorf("reading the endpoints with an own id: %w", err)
	}
	return ids, nil
}
