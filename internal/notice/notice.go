// Package notice owns Postrider's own events, which tell the admin that an endpoint was disabled or that deliveries
// were exhausted. Attempts only mark the endpoint; Send turns the marks into events, at a bounded rate.
package notice

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// period is how often one endpoint's exhausted deliveries are reported.
	period = time.Hour
	// maxPerPeriod bounds each type of notice over all endpoints. The rest are sent later.
	maxPerPeriod = 100
)

// data is the data of a notice.
type data struct {
	OrgID              uuid.UUID `json:"org_id"`
	EndpointID         uuid.UUID `json:"endpoint_id"`
	OrgExternalID      string    `json:"org_external_id,omitempty"`
	EndpointExternalID string    `json:"endpoint_external_id,omitempty"`
	Reason             string    `json:"reason,omitempty"`
	// DeliveryID is the latest of Count deliveries that were exhausted since the last notice.
	DeliveryID *uuid.UUID `json:"delivery_id,omitempty"`
	Count      int        `json:"count,omitempty"`
}

// Sender publishes notices. Any number of workers may run one.
type Sender struct {
	db      *db.DB
	store   *store.Store
	queue   *queue.Queue
	formats profile.Formats
}

// New returns a Sender.
func New(records *store.Store, q *queue.Queue, formats profile.Formats) *Sender {
	return &Sender{db: records.DB(), store: records, queue: q, formats: formats}
}

// Send publishes the notices that are due, as events of the organization admin.
func (s *Sender) Send(ctx context.Context, admin uuid.UUID) error {
	for _, eventType := range []string{models.NoticeEndpointDisabled, models.NoticeDeliveryExhausted} {
		endpoints, err := s.due(ctx, admin, eventType)
		if err != nil {
			return fmt.Errorf("looking for %s notices: %w", eventType, err)
		}
		for _, about := range endpoints {
			if err := s.sendOne(ctx, admin, eventType, about); err != nil {
				return fmt.Errorf("publishing %s for endpoint %s: %w", eventType, about.ID, err)
			}
		}
	}
	return nil
}

// due returns the endpoints for which a notice of this type is due, without credentials.
func (s *Sender) due(ctx context.Context, admin uuid.UUID, eventType string) ([]*models.Endpoint, error) {
	periodStart := s.db.Now().Add(-period)
	marked := s.db.Read(ctx).Where("unreported_disable")
	if eventType == models.NoticeDeliveryExhausted {
		marked = s.db.Read(ctx).Where("unreported_exhausted > 0 AND (exhausted_reported_at IS NULL OR exhausted_reported_at <= ?)", periodStart)
	}
	var endpoints []*models.Endpoint
	if err := marked.Limit(maxPerPeriod).Find(&endpoints).Error; err != nil {
		return nil, err
	}
	if len(endpoints) == 0 {
		return nil, nil
	}
	var sent int64
	recent := store.Between(s.db.Read(ctx).Model(&models.Event{}), "seq", &periodStart, nil)
	if err := recent.Where("org_id = ? AND type = ? AND filtered = ''", admin, eventType).Count(&sent).Error; err != nil {
		return nil, err
	}
	allowed := max(maxPerPeriod-int(sent), 0)
	return endpoints[:min(len(endpoints), allowed)], nil
}

// sendOne publishes a notice unless another worker has. One that no endpoint subscribes to is not stored.
func (s *Sender) sendOne(ctx context.Context, admin uuid.UUID, eventType string, about *models.Endpoint) error {
	recipient, owner := models.RefTo(admin), models.RefTo(about.OrgID)
	routes, err := s.store.Routes(ctx, []models.Ref{recipient, owner}, nil)
	if err != nil {
		return err
	}
	facts := data{OrgID: about.OrgID, EndpointID: about.ID, EndpointExternalID: about.ExternalID}
	if org := routes.Organization(owner); org != nil {
		facts.OrgExternalID = org.ExternalID
	}
	event, err := newEvent(routes.Organization(recipient), eventType, about, facts)
	if err != nil {
		return err
	}
	deliveries := fanout.New(event, s.formats).Deliveries(routes.Endpoints[admin], s.db.Now())

	defer s.queue.Wake()
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		endpoint, err := store.LockEndpoint(tx, about.ID)
		if err != nil {
			return err
		}
		if !s.stillDue(endpoint, eventType) {
			return nil
		}
		if eventType == models.NoticeEndpointDisabled {
			endpoint.UnreportedDisable = false
		} else {
			endpoint.UnreportedExhausted = max(endpoint.UnreportedExhausted-about.UnreportedExhausted, 0)
			if len(deliveries) > 0 {
				endpoint.ExhaustedReportedAt = new(s.db.Now())
			}
		}
		if err := tx.Select("unreported_disable", "unreported_exhausted", "exhausted_reported_at").UpdateColumns(endpoint).Error; err != nil {
			return err
		}
		if len(deliveries) == 0 {
			return nil
		}
		return ingest.Insert(tx, s.store, s.queue, store.Publication{Event: event, Deliveries: deliveries})
	})
}

func (s *Sender) stillDue(endpoint *models.Endpoint, eventType string) bool {
	if eventType == models.NoticeEndpointDisabled {
		return endpoint.UnreportedDisable
	}
	last := endpoint.ExhaustedReportedAt
	return last == nil || !last.After(s.db.Now().Add(-period))
}

func newEvent(admin *models.Organization, eventType string, about *models.Endpoint, facts data) (*models.Event, error) {
	if eventType == models.NoticeEndpointDisabled {
		facts.Reason = about.DisabledReason
	} else {
		facts.DeliveryID = about.LastExhaustedID
		facts.Count = about.UnreportedExhausted
	}
	encoded, err := json.Marshal(facts)
	if err != nil {
		return nil, err
	}
	event := fanout.NewEvent(admin, eventType, encoded)
	event.Hidden = true
	event.Source = "postrider"
	event.EntityType = "endpoint"
	event.EntityID = about.ID.String()
	return event, nil
}
