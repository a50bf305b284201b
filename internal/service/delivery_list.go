package service

import (
	"context"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// DeliveryFilter narrows a list of deliveries.
type DeliveryFilter = store.DeliveryFilter

// Deliveries lists the organization's deliveries.
func (s *Service) Deliveries(ctx context.Context, caller Caller, filter DeliveryFilter, page Page) (List[models.Delivery], error) {
	q, err := parseSearch(filter.Q)
	err = firstError(err, checkMatch(filter.Events), checkLine("event_type", filter.EventType, maxName), checkLine("entity_id", filter.EntityID, maxName))
	if err != nil {
		return List[models.Delivery]{}, err
	}
	if caller.allOrgs && filter.EventID != nil && *filter.EventID == uuid.Nil {
		return List[models.Delivery]{}, ownIDAcrossOrgs("event_id")
	}
	filter.Q = q
	list, err := paged(page, func(p store.Page) (store.Listing[models.Delivery], error) {
		return s.store.Deliveries(ctx, caller.scope(), filter, p)
	})
	return list, searchError(err)
}
