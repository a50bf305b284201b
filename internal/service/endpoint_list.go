package service

import (
	"context"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Endpoints lists the organization's endpoints.
func (s *Service) Endpoints(ctx context.Context, caller Caller, page Page) (List[*Endpoint], error) {
	list, err := paged(page, func(p store.Page) (store.Listing[models.Endpoint], error) {
		return s.store.Endpoints(ctx, caller.scope(), p)
	})
	return s.redactAll(caller, list), err
}

// FailingEndpoints lists, across all organizations, the endpoints whose last attempt failed.
func (s *Service) FailingEndpoints(ctx context.Context, caller Caller, page Page) (List[*Endpoint], error) {
	if err := caller.mustBeAdmin(); err != nil {
		return List[*Endpoint]{}, err
	}
	list, err := paged(page, func(p store.Page) (store.Listing[models.Endpoint], error) { return s.store.FailingEndpoints(ctx, p) })
	return s.redactAll(caller, list), err
}
