package queue

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Cancel stops a delivery unless it has finished. It returns the delivery as it then is.
func (q *Queue) Cancel(ctx context.Context, delivery *models.Delivery, reason string) (*models.Delivery, error) {
	defer q.Wake()
	var current *models.Delivery
	err := q.writeFor(ctx, delivery.EndpointID, db.Durable, func(tx *gorm.DB) error {
		_, err := store.LockEndpoints(tx, []uuid.UUID{delivery.EndpointID})
		if err != nil {
			return err
		}
		current, err = store.FindDelivery(tx.Omit("frame"), delivery.ID)
		if err != nil || current.Status.Finished() {
			return err
		}
		return q.cancel(tx, []*models.Delivery{current}, reason)
	})
	if err != nil {
		return nil, fmt.Errorf("cancelling delivery %s: %w", delivery.ID, err)
	}
	return current, nil
}

// CancelIfStopped cancels an endpoint's unfinished deliveries, for as long as it is disabled or deleted.
func (q *Queue) CancelIfStopped(ctx context.Context, endpoint uuid.UUID) error {
	return q.cancelAll(ctx, endpoint, (*models.Endpoint).StopReason, func(tx *gorm.DB) *gorm.DB {
		return q.db.UseIndex(tx, "deliveries", "deliveries_endpoint_status").Where("endpoint_id = ? AND "+store.Unfinished, endpoint)
	})
}

// CancelReplayed cancels the deliveries of a replay that have not been attempted.
func (q *Queue) CancelReplayed(ctx context.Context, replay *models.Replay) error {
	reason := func(*models.Endpoint) string { return "its replay was stopped" }
	return q.cancelAll(ctx, replay.EndpointID, reason, func(tx *gorm.DB) *gorm.DB {
		return tx.Where("replay_id = ? AND status = 'pending'", replay.ID)
	})
}

// cancelAll works a page at a time, so that a long backlog does not hold up publishing. An empty reason ends it.
func (q *Queue) cancelAll(ctx context.Context, endpointID uuid.UUID, reason func(*models.Endpoint) string, which func(*gorm.DB) *gorm.DB) error {
	defer q.Wake()
	for {
		var page []*models.Delivery
		err := q.writeFor(ctx, endpointID, db.Durable, func(tx *gorm.DB) error {
			page = nil
			endpoint, err := store.LockEndpoint(tx, endpointID)
			if err != nil || reason(endpoint) == "" {
				return err
			}
			if err := which(tx).Omit("frame").Limit(db.PageSize).Find(&page).Error; err != nil {
				return err
			}
			return q.cancel(tx, page, reason(endpoint))
		})
		if err != nil {
			return fmt.Errorf("cancelling deliveries of endpoint %s: %w", endpointID, err)
		}
		if len(page) < db.PageSize {
			return nil
		}
	}
}

// cancel stops unfinished deliveries whose endpoint is locked.
func (q *Queue) cancel(tx *gorm.DB, deliveries []*models.Delivery, reason string) error {
	if err := Dequeue(tx, deliveries); err != nil {
		return err
	}
	for _, d := range deliveries {
		d.Cancel(reason)
	}
	return q.saveProgress(tx, deliveries)
}

// Dequeue takes unfinished deliveries out of the queue, and has the workflows that wait for them closed.
// tx must have locked their endpoints, and must go on to cancel or remove them.
func Dequeue(tx *gorm.DB, deliveries []*models.Delivery) error {
	var pending, retrying []uuid.UUID
	for _, d := range deliveries {
		if d.Status == models.StatusPending {
			pending = append(pending, d.ID)
		} else {
			retrying = append(retrying, d.ID)
		}
	}
	var resumable []uuid.UUID
	if err := tx.Model(&entry{}).Where("delivery_id IN ? AND resume", db.In(pending)).Pluck("delivery_id", &resumable).Error; err != nil {
		return fmt.Errorf("looking for deliveries that have a workflow: %w", err)
	}
	if err := addSyncTasks(tx, append(retrying, resumable...)); err != nil {
		return err
	}
	return db.Delete[entry](tx, "delivery_id", collect.Map(deliveries, store.DeliveryID))
}
