package queue

import (
	"context"
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/models"
)

// OldestWaiting returns how long the oldest live delivery in the queue has been due.
func (q *Queue) OldestWaiting(ctx context.Context) (time.Duration, error) {
	var oldest []entry
	if err := q.db.Read(ctx).Order("due_at").Limit(1).Find(&oldest, "lane = ?", priorityLive).Error; err != nil {
		return 0, fmt.Errorf("reading the oldest queued delivery: %w", err)
	}
	if len(oldest) == 0 {
		return 0, nil
	}
	return max(q.db.Now().Sub(oldest[0].DueAt), 0), nil
}

// Overdue returns deliveries whose retry was due before a time, and that are neither in the queue nor leased.
// after is the last one of the page before, or nil.
func (q *Queue) Overdue(ctx context.Context, before time.Time, after *models.Delivery, limit int) ([]*models.Delivery, error) {
	query := q.db.UseIndex(q.db.Read(ctx), "deliveries", "deliveries_retrying").Omit("frame").
		Where("status = 'failed' AND next_attempt_at < ?", before).
		Where("NOT EXISTS (SELECT 1 FROM outbox WHERE outbox.delivery_id = deliveries.id)").
		Where("NOT EXISTS (SELECT 1 FROM slots WHERE slots.id = deliveries.id)")
	if after != nil {
		query = query.Where("(next_attempt_at, id) > (?, ?)", *after.NextAttemptAt, after.ID)
	}
	var deliveries []*models.Delivery
	if err := query.Order("next_attempt_at, id").Limit(limit).Find(&deliveries).Error; err != nil {
		return nil, fmt.Errorf("reading overdue deliveries: %w", err)
	}
	return deliveries, nil
}
