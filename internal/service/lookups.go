package service

import (
	"context"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// SearchOrganizations lists the organizations whose id is text, or whose name contains it. Empty text finds all.
func (s *Service) SearchOrganizations(ctx context.Context, caller Caller, text string, page Page) (List[models.Organization], error) {
	if err := firstError(caller.mustBeAdmin(), checkLine("search", text, maxName)); err != nil {
		return List[models.Organization]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Organization], error) {
		return s.store.SearchOrganizations(ctx, text, p)
	})
}

// RunningReplays returns the replays that are under way for an endpoint.
func (s *Service) RunningReplays(ctx context.Context, caller Caller, endpointID uuid.UUID) ([]models.Replay, error) {
	return s.store.ReplaysUnderWay(ctx, caller.scope(), endpointID)
}
