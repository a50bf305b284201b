package service

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Skipped says why each endpoint that existed when the event was published has no delivery of it, oldest endpoint first.
// The caller has read the event. The result is empty for a test event, and for one whose Filtered says why it went to nobody.
func (s *Service) Skipped(ctx context.Context, caller Caller, event Event) ([]models.Skip, error) {
	endpoints, err := s.store.EndpointIDsEver(ctx, caller.scopeOf(event.Event))
	if err != nil {
		return nil, err
	}
	var skips []models.Skip
	for _, id := range endpoints {
		reason := event.Event.SkipReason(id)
		if reason != "" && len(deliveriesTo(event, id)) == 0 {
			skips = append(skips, models.Skip{EndpointID: id, Reason: reason})
		}
	}
	return skips, nil
}

// scopeOf is the caller's scope within the organization of an event that it has read.
func (c Caller) scopeOf(event *models.Event) store.Scope {
	return store.Scope{OrgID: event.OrgID, Admin: c.IsAdmin()}
}

func deliveriesTo(event Event, endpoint uuid.UUID) []*models.Delivery {
	return slices.DeleteFunc(slices.Clone(event.Deliveries), func(d *models.Delivery) bool { return d.EndpointID != endpoint })
}
