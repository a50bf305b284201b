package queue

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
)

// LongestWaitingEndpoint returns the endpoint of the oldest queued delivery, and whether it is being served: whether
// one of its attempts is in flight, or began within the given time. That tells a backlog from a stall.
func (q *Queue) LongestWaitingEndpoint(ctx context.Context, within time.Duration) (endpoint uuid.UUID, served bool, err error) {
	var oldest []entry
	if err := q.db.Read(ctx).Order("due_at").Limit(1).Find(&oldest, "lane = ?", priorityLive).Error; err != nil {
		return uuid.Nil, false, fmt.Errorf("reading the oldest queued delivery: %w", err)
	}
	if len(oldest) == 0 {
		return uuid.Nil, true, nil // it has just been sent
	}
	endpoint = oldest[0].EndpointID
	const query = `SELECT EXISTS (SELECT 1 FROM slots WHERE endpoint_id = ? AND running AND expires_at > ?)
	                   OR EXISTS (SELECT 1 FROM attempts WHERE endpoint_id = ? AND attempted_at > ?)`
	now := q.db.Now()
	if err := q.db.Read(ctx).Raw(query, endpoint, now, endpoint, now.Add(-within)).Scan(&served).Error; err != nil {
		return uuid.Nil, false, fmt.Errorf("looking for attempts at endpoint %s: %w", endpoint, err)
	}
	return endpoint, served, nil
}
