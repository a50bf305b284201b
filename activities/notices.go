package activities

import (
	"context"
	"encoding/json"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

type noticeData struct {
	OrgID      uuid.UUID `json:"org_id"`
	EndpointID uuid.UUID `json:"endpoint_id"`
	Reason     string    `json:"reason,omitempty"`
	// DeliveryID is the latest of Count deliveries that were exhausted since the last notice.
	DeliveryID *uuid.UUID `json:"delivery_id,omitempty"`
	Count      int        `json:"count,omitempty"`
}

// SendNotices publishes the notices that are due, as events of the organization admin.
func (a *Activities) SendNotices(ctx context.Context, admin uuid.UUID) error {
	for _, notice := range []string{models.NoticeEndpointDisabled, models.NoticeDeliveryExhausted} {
		endpoints, err := a.store.UnreportedEndpoints(ctx, admin, notice)
		if err != nil {
			return err
		}
		for _, about := range endpoints {
			if err := a.sendNotice(ctx, admin, notice, about); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *Activities) sendNotice(ctx context.Context, admin uuid.UUID, notice string, about *models.Endpoint) error {
	facts := noticeData{OrgID: about.OrgID, EndpointID: about.ID}
	if notice == models.NoticeEndpointDisabled {
		facts.Reason = about.DisabledReason
	} else {
		facts.DeliveryID, facts.Count = about.LastExhaustedID, about.UnreportedExhausted
	}
	data, err := json.Marshal(facts)
	if err != nil {
		return err
	}
	routes, err := a.store.Routes(ctx, []uuid.UUID{admin}, nil)
	if err != nil {
		return err
	}
	event := fanout.NewEvent(admin, notice, data)
	event.Hidden, event.Source, event.EntityType, event.EntityID = true, "postrider", "endpoint", about.ID.String()
	deliveries := fanout.Of(event, a.config.Formats).Out(routes.Endpoints[admin], a.store.Now())
	return a.store.Report(ctx, about, store.Publication{Event: event, Deliveries: deliveries})
}
