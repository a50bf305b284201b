package queue

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/models"
)

// WorkKind is a kind of work that can be overdue.
type WorkKind string

// The kinds of work. None overlaps another, except that a delivery stays queued while its lease is expired.
const (
	// WorkQueued is deliveries in the queue, whether they wait or are in flight. Those of replays are left out.
	WorkQueued WorkKind = "queued"
	// WorkDeferred is deliveries whose deliver_at has come, and that no worker has queued.
	WorkDeferred WorkKind = "deferred"
	// WorkRetry is retries that are due, and that their workflows have not begun.
	WorkRetry WorkKind = "retry"
	// WorkSyncTask is workflows that are to be started, closed or seen through a manual retry.
	WorkSyncTask WorkKind = "sync_task"
	// WorkExpiredLease is leases that no worker has taken back.
	WorkExpiredLease WorkKind = "expired_lease"
)

// MaxOverdueCount is where counting stops, so that a backlog does not make it slow.
const MaxOverdueCount = 1000

// OverdueWork is the work of one kind that is due and not done. A healthy installation has some, for a few seconds.
type OverdueWork struct {
	Kind WorkKind
	// Count is at most MaxOverdueCount.
	Count int
	// Oldest is how long the oldest has been due, or 0 if there is none.
	Oldest time.Duration
}

// OverdueWork reports on every kind of work. It changes nothing.
func (q *Queue) OverdueWork(ctx context.Context) ([]OverdueWork, error) {
	now := q.db.Now()
	entries := func(p priority) *gorm.DB {
		return q.db.Read(ctx).Model(&entry{}).Where("lane = ? AND due_at <= ?", p, now)
	}
	var report []OverdueWork
	for _, source := range []struct {
		kind     WorkKind
		dueTimes func() ([]time.Time, error)
	}{
		{WorkQueued, earliest(entries(priorityLive), "due_at")},
		{WorkDeferred, earliest(entries(priorityDeferred), "due_at")},
		{WorkRetry, earliest(q.overdueRetries(ctx, now), "next_attempt_at")},
		{WorkSyncTask, func() ([]time.Time, error) { return q.syncTaskTimes(ctx) }},
		{WorkExpiredLease, earliest(q.db.Read(ctx).Model(&Lease{}).Where("expires_at <= ?", now), "expires_at")},
	} {
		times, err := source.dueTimes()
		if err != nil {
			return nil, fmt.Errorf("reading overdue work of the kind %s: %w", source.kind, err)
		}
		work := OverdueWork{Kind: source.kind, Count: len(times)}
		if len(times) > 0 {
			work.Oldest = max(now.Sub(times[0]), 0)
		}
		report = append(report, work)
	}
	return report, nil
}

// earliest returns a function that reads the first values of a query's column of times.
func earliest(query *gorm.DB, column string) func() ([]time.Time, error) {
	return func() ([]time.Time, error) {
		var times []time.Time
		err := query.Order(column).Limit(MaxOverdueCount).Pluck(column, &times).Error
		return times, err
	}
}

func (q *Queue) syncTaskTimes(ctx context.Context) ([]time.Time, error) {
	tasks, err := q.SyncTasks(ctx, uuid.Nil, MaxOverdueCount)
	return collect.Map(tasks, func(task SyncTask) time.Time { return models.IDTime(task.ID) }), err
}

// LongestWait returns how long the oldest delivery in a report has been due, be it a first attempt or a retry.
func LongestWait(report []OverdueWork) time.Duration {
	var longest time.Duration
	for _, work := range report {
		if work.Kind == WorkQueued || work.Kind == WorkDeferred || work.Kind == WorkRetry {
			longest = max(longest, work.Oldest)
		}
	}
	return longest
}

// overdueRetries starts a query for the deliveries whose retry was due before a time, and that are neither in the queue nor leased.
func (q *Queue) overdueRetries(ctx context.Context, before time.Time) *gorm.DB {
	return q.db.UseIndex(q.db.Read(ctx).Model(&models.Delivery{}), "deliveries", "deliveries_retrying").
		Where("status = 'failed' AND next_attempt_at < ?", before).
		Where("NOT EXISTS (SELECT 1 FROM outbox WHERE outbox.delivery_id = deliveries.id)").
		Where("NOT EXISTS (SELECT 1 FROM slots WHERE slots.id = deliveries.id)")
}

// Overdue returns deliveries whose retry was due before a time, and that are neither in the queue nor leased.
// after is the last one of the page before, or nil.
func (q *Queue) Overdue(ctx context.Context, before time.Time, after *models.Delivery, limit int) ([]*models.Delivery, error) {
	query := q.overdueRetries(ctx, before).Omit("frame")
	if after != nil {
		query = query.Where("(next_attempt_at, id) > (?, ?)", *after.NextAttemptAt, after.ID)
	}
	var deliveries []*models.Delivery
	if err := query.Order("next_attempt_at, id").Limit(limit).Find(&deliveries).Error; err != nil {
		return nil, fmt.Errorf("reading overdue deliveries: %w", err)
	}
	return deliveries, nil
}

// StillOverdue reports whether a delivery from Overdue is still waiting for the same retry.
func (q *Queue) StillOverdue(ctx context.Context, d *models.Delivery) (bool, error) {
	var n int64
	err := q.overdueRetries(ctx, q.db.Now()).Where("next_attempt_at = ? AND id = ?", *d.NextAttemptAt, d.ID).Count(&n).Error
	if err != nil {
		return false, fmt.Errorf("reading whether delivery %s is overdue: %w", d.ID, err)
	}
	return n > 0, nil
}

// MoveToBack puts a leased delivery whose workflow cannot be started behind those that wait for its endpoint.
// It takes the time of the last of them and not the present, so that it still shows as overdue.
func (q *Queue) MoveToBack(ctx context.Context, d *models.Delivery) error {
	err := q.db.WriteAsync(ctx, func(tx *gorm.DB) error {
		var own, last []entry
		if err := tx.Find(&own, "delivery_id = ?", d.ID).Error; err != nil || len(own) == 0 {
			return err
		}
		waiting := tx.Where("endpoint_id = ? AND slot_id IS NULL AND lane < 2 AND lane = ? AND due_at >= ?", d.EndpointID, own[0].Priority, own[0].DueAt)
		if err := waiting.Order("due_at DESC").Limit(1).Find(&last).Error; err != nil || len(last) == 0 {
			return err
		}
		return tx.Model(&entry{DeliveryID: d.ID}).Update("due_at", last[0].DueAt.Add(time.Microsecond)).Error
	})
	if err != nil {
		return fmt.Errorf("moving delivery %s to the back of the queue: %w", d.ID, err)
	}
	return nil
}
