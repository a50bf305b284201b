package store

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Cancel stops a delivery unless it has finished. It returns the delivery as it then is.
func (s *Store) Cancel(ctx context.Context, delivery *models.Delivery, reason string) (now *models.Delivery, err error) {
	defer s.Wake()
	err = s.write(ctx, func(tx *gorm.DB) error {
		if _, err := lockEndpoints(tx, []uuid.UUID{delivery.EndpointID}); err != nil {
			return err
		}
		if now, err = s.findDelivery(tx.Omit("frame"), delivery.ID); err != nil || now.Status.Finished() {
			return err
		}
		return s.cancel(tx, []*models.Delivery{now}, reason)
	})
	return now, err
}

// CancelStopped cancels an endpoint's unfinished deliveries, for as long as it is disabled or deleted.
func (s *Store) CancelStopped(ctx context.Context, endpoint uuid.UUID) error {
	return s.cancelAll(ctx, endpoint, (*models.Endpoint).StopReason, func(tx *gorm.DB) *gorm.DB {
		return s.indexed(tx, "deliveries", "deliveries_endpoint_status").Where("endpoint_id = ? AND "+unfinished, endpoint)
	})
}

// cancelAll works in small transactions, so that a long backlog does not hold up publishing. An empty reason ends it.
func (s *Store) cancelAll(ctx context.Context, endpointID uuid.UUID, reason func(*models.Endpoint) string, which func(*gorm.DB) *gorm.DB) error {
	defer s.Wake()
	for {
		var deliveries []*models.Delivery
		err := s.write(ctx, func(tx *gorm.DB) error {
			deliveries = nil
			endpoint, err := lockEndpoint(tx, endpointID)
			if err != nil || reason(endpoint) == "" {
				return err
			}
			if err := which(tx).Omit("frame").Limit(maxBatch).Find(&deliveries).Error; err != nil {
				return err
			}
			return s.cancel(tx, deliveries, reason(endpoint))
		})
		if err != nil || len(deliveries) < maxBatch {
			return err
		}
	}
}

// cancel stops unfinished deliveries whose endpoint is locked.
func (s *Store) cancel(tx *gorm.DB, deliveries []*models.Delivery, reason string) error {
	if err := dismiss(tx, deliveries); err != nil {
		return err
	}
	for _, d := range deliveries {
		d.Cancel(reason)
	}
	return s.saveProgress(tx, deliveries)
}

// dismiss takes unfinished deliveries out of the outbox, and has the workflows that wait for them closed.
func dismiss(tx *gorm.DB, deliveries []*models.Delivery) error {
	var pending, asleep []uuid.UUID
	for _, d := range deliveries {
		if d.Status == models.StatusPending {
			pending = append(pending, d.ID)
		} else {
			asleep = append(asleep, d.ID)
		}
	}
	var waiting []uuid.UUID
	if err := tx.Model(&outboxRow{}).Where("delivery_id IN ? AND resume", set(pending)).Pluck("delivery_id", &waiting).Error; err != nil {
		return err
	}
	if err := addErrands(tx, append(asleep, waiting...)); err != nil {
		return err
	}
	return remove[outboxRow](tx, "delivery_id", pluck(deliveries, deliveryKey))
}
