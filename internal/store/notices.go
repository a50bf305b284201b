package store

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

const (
	// noticePeriod is how often one endpoint's exhausted deliveries are reported.
	noticePeriod = time.Hour
	// noticesPerPeriod bounds each type of notice over all endpoints. The rest wait their turn.
	noticesPerPeriod = 100
)

// UnreportedEndpoints returns endpoints for which a notice of this type is due, without credentials.
// Notices are events of the organization admin.
func (s *Store) UnreportedEndpoints(ctx context.Context, admin uuid.UUID, notice string) ([]*models.Endpoint, error) {
	db, periodStart := s.read(ctx), s.Now().Add(-noticePeriod)
	due := db.Where("unreported_disable")
	if notice == models.NoticeDeliveryExhausted {
		due = db.Where("unreported_exhausted > 0 AND (exhausted_reported_at IS NULL OR exhausted_reported_at <= ?)", periodStart)
	}
	var endpoints []*models.Endpoint
	if err := due.Limit(noticesPerPeriod).Find(&endpoints).Error; err != nil || len(endpoints) == 0 {
		return nil, err
	}
	var sent int64
	err := between(db.Model(&models.Event{}), "seq", &periodStart, nil).
		Where("org_id = ? AND type = ? AND filtered = ''", admin, notice).Count(&sent).Error
	return endpoints[:min(len(endpoints), max(noticesPerPeriod-int(sent), 0))], err
}

// Report publishes a notice about an endpoint from UnreportedEndpoints, unless another worker
// has. A notice that nobody is registered for is not stored.
func (s *Store) Report(ctx context.Context, about *models.Endpoint, notice Publication) error {
	defer s.Wake()
	return s.write(ctx, func(tx *gorm.DB) error {
		endpoint, err := lockEndpoint(tx, about.ID)
		if err != nil {
			return err
		}
		if notice.Event.Type == models.NoticeEndpointDisabled {
			if !endpoint.UnreportedDisable {
				return nil
			}
			endpoint.UnreportedDisable = false
		} else {
			if last := endpoint.ExhaustedReportedAt; last != nil && last.After(s.Now().Add(-noticePeriod)) {
				return nil
			}
			endpoint.UnreportedExhausted -= about.UnreportedExhausted
			if len(notice.Deliveries) > 0 {
				endpoint.ExhaustedReportedAt = new(s.Now())
			}
		}
		endpoint.UnreportedExhausted = max(endpoint.UnreportedExhausted, 0)
		err = tx.Select("unreported_disable", "unreported_exhausted", "exhausted_reported_at").UpdateColumns(endpoint).Error
		if err != nil || len(notice.Deliveries) == 0 {
			return err
		}
		return s.storePublications(tx, notice)
	})
}
