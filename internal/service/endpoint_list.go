package service

import (
	"context"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// EndpointFilter narrows a list of endpoints. Zero fields do not.
type EndpointFilter struct {
	// Failing keeps the endpoints whose last attempt failed.
	Failing bool
}

// Endpoints lists the organization's endpoints.
func (s *Service) Endpoints(ctx context.Context, caller Caller, filter EndpointFilter, page Page) (List[*Endpoint], error) {
	list, err := paged(page, func(p store.Page) (store.Listing[models.Endpoint], error) {
		if filter.Failing {
			return s.store.FailingEndpoints(ctx, caller.scope(), p)
		}
		return s.store.Endpoints(ctx, caller.scope(), p)
	})
	return s.redactAll(caller, list), err
}

// LastFailures returns, by endpoint, the latest failed attempt of those that are failing, without its response body.
// The caller has read the endpoints. One whose attempts retention has removed has no entry.
func (s *Service) LastFailures(ctx context.Context, endpoints []*Endpoint) (map[uuid.UUID]*models.Attempt, error) {
	var failing []uuid.UUID
	for _, endpoint := range endpoints {
		if endpoint.FailingSince != nil {
			failing = append(failing, endpoint.ID)
		}
	}
	return s.store.LastFailures(ctx, failing)
}
