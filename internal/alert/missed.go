package alert

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// maxCounted bounds the rows that one count reads.
	maxCounted = 10_000
	// backlogAge is how long before an outage a delivery may have been waiting, to count among those that it cancelled.
	// A delivery does not record when it was cancelled.
	backlogAge = 24 * time.Hour
)

// count is a number of records.
type count struct {
	N int
	// Partial is true if there may be more.
	Partial bool
}

// missed is what an endpoint has not received because of an outage, and has not been sent again.
type missed struct {
	FailedAttempts count
	// Waiting, Exhausted and Cancelled count deliveries.
	Waiting, Exhausted, Cancelled count
	// Skipped counts the events that got no delivery, since the endpoint was disabled.
	Skipped count
	// Since is where a replay must start to cover all of it.
	Since time.Time
}

func (a *Alerter) countMissed(ctx context.Context, o outage) (missed, error) {
	defer background.Advance(ctx)
	reader := a.db.Read(ctx)
	m := missed{Since: o.StartedAt}
	var err error
	failed := reader.Model(&models.Attempt{}).Where("endpoint_id = ? AND attempted_at >= ? AND NOT success", o.EndpointID, o.StartedAt)
	m.FailedAttempts, err = countRows(reader, failed)
	if err != nil {
		return m, fmt.Errorf("counting failed attempts: %w", err)
	}
	m.Skipped, err = countSkipped(reader, o)
	if err != nil {
		return m, fmt.Errorf("counting skipped events: %w", err)
	}

	disabled := new(models.Endpoint).StopReason()
	for _, kind := range []struct {
		status  models.Status
		total   *count
		belongs func(*models.Delivery) bool
	}{
		// One that has not been tried may be waiting for its deliver_at, and not for the endpoint.
		{models.StatusPending, &m.Waiting, func(d *models.Delivery) bool { return d.NextAttemptAt == nil || !d.NextAttemptAt.After(a.db.Now()) }},
		{models.StatusFailed, &m.Waiting, func(*models.Delivery) bool { return true }},
		{models.StatusExhausted, &m.Exhausted, func(d *models.Delivery) bool { return !lastActive(d).Before(o.StartedAt) }},
		{models.StatusCancelled, &m.Cancelled, func(d *models.Delivery) bool {
			return d.LastError == disabled && !lastActive(d).Before(o.StartedAt.Add(-backlogAge))
		}},
	} {
		deliveries, err := a.newestDeliveries(reader, o.EndpointID, kind.status)
		if err != nil {
			return m, err
		}
		for i, d := range deliveries {
			if !kind.belongs(d) {
				continue
			}
			// The oldest that was read belongs to the outage, so older ones may too.
			if i == maxCounted-1 {
				kind.total.Partial = true
				m.reachBack(o.StartedAt.Add(-backlogAge))
			}
			if d.SupersededBy == nil {
				kind.total.N++
				m.reachBack(models.IDTime(d.EventSeq))
			}
		}
	}
	return m, nil
}

func (m *missed) reachBack(to time.Time) {
	if to.Before(m.Since) {
		m.Since = to
	}
}

func lastActive(d *models.Delivery) time.Time {
	if d.LastAttemptAt == nil {
		return d.CreatedAt
	}
	return *d.LastAttemptAt
}

func (a *Alerter) newestDeliveries(reader *gorm.DB, endpoint uuid.UUID, status models.Status) ([]*models.Delivery, error) {
	var deliveries []*models.Delivery
	query := a.db.UseIndex(reader, "deliveries", "deliveries_endpoint_status").Where("endpoint_id = ? AND status = ?", endpoint, status)
	query = query.Select("event_seq", "last_error", "last_attempt_at", "next_attempt_at", "superseded_by", "created_at")
	if err := query.Order("id DESC").Limit(maxCounted).Find(&deliveries).Error; err != nil {
		return nil, fmt.Errorf("reading %s deliveries: %w", status, err)
	}
	return deliveries, nil
}

func countRows(reader, query *gorm.DB) (count, error) {
	var n int64
	err := reader.Table("(?) AS counted", query.Select("1").Limit(maxCounted)).Count(&n).Error
	return count{N: int(n), Partial: n == maxCounted}, err
}

// countSkipped looks among the organization's newest events of the outage.
func countSkipped(reader *gorm.DB, o outage) (count, error) {
	var end *time.Time
	if o.State == stateRecovered {
		end = &o.ObservedAt
	}
	events := store.Between(reader.Model(&models.Event{}), "seq", &o.StartedAt, end).Where("org_id = ?", o.OrgID)
	newest := events.Select("seq", "missed_by").Order("seq DESC").Limit(maxCounted)
	// The cast keeps the planner to the index on event_seq.
	const skipped = "missed_by LIKE ? AND NOT EXISTS (SELECT 1 FROM deliveries WHERE event_seq = newest.seq AND CAST(endpoint_id AS text) = ?)"
	id := o.EndpointID.String()
	var counts struct{ Scanned, Skipped int }
	query := reader.Table("(?) AS newest", newest).Select("COUNT(*) AS scanned, COUNT(*) FILTER (WHERE "+skipped+") AS skipped", "%"+id+"%", id)
	err := query.Find(&counts).Error
	return count{N: counts.Skipped, Partial: counts.Skipped > 0 && counts.Scanned == maxCounted}, err
}
