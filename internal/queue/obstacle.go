package queue

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// Obstacle is what an unfinished delivery waits for.
type Obstacle int

// The obstacles.
const (
	// ObstacleWorker means that nothing holds the delivery back, and a worker has yet to come to it.
	ObstacleWorker Obstacle = iota
	// ObstacleInFlight means that the delivery has a lease: its attempt is starting or under way.
	ObstacleInFlight
	ObstacleOrder
	// ObstacleTime is the delivery's NextAttemptAt.
	ObstacleTime
	ObstacleRateLimit
	// ObstacleUnhealthy is the rate limit that an endpoint gets when it keeps failing.
	ObstacleUnhealthy
	ObstacleEndpointCapacity
	ObstacleOrgCapacity
)

// Obstacle says what an unfinished delivery to the endpoint waits for now. It locks nothing, so the result is only for showing.
func (q *Queue) Obstacle(ctx context.Context, d *models.Delivery, endpoint *models.Endpoint) (Obstacle, error) {
	now := q.db.Now()
	if d.WaitingFor != nil {
		return ObstacleOrder, nil
	}
	if d.NextAttemptAt != nil && d.NextAttemptAt.After(now) {
		return ObstacleTime, nil
	}
	var leases []*Lease
	if err := q.db.Browse(ctx).Find(&leases, "org_id = ?", d.OrgID).Error; err != nil {
		return 0, fmt.Errorf("reading the organization's leases: %w", err)
	}
	var entries []entry
	if err := q.db.Browse(ctx).Find(&entries, "delivery_id = ? AND slot_id IS NOT NULL", d.ID).Error; err != nil {
		return 0, fmt.Errorf("looking for delivery %s in the queue: %w", d.ID, err)
	}
	ownLeases := []uuid.UUID{d.ID}
	for _, e := range entries {
		ownLeases = append(ownLeases, *e.LeaseID)
	}

	// Whether other endpoints are busy is known only to the workers, so they are assumed to be.
	wanted := demand{asker: askerDispatcher, attempts: 1, now: now, endpoint: endpoint, orgConcurrency: q.orgConcurrency, othersBusy: true}
	for _, lease := range leases {
		if !lease.ExpiresAt.After(now) {
			continue // its worker has gone, and another has yet to notice
		}
		if slices.Contains(ownLeases, lease.ID) && !lease.Reservation {
			return ObstacleInFlight, nil
		}
		wanted.orgUsage = wanted.orgUsage.plus(lease)
		if lease.EndpointID == endpoint.ID {
			wanted.endpointUsage = wanted.endpointUsage.plus(lease)
		}
	}
	return wanted.obstacle(), nil
}

// obstacle names the limit that holds the demand back.
func (d demand) obstacle() Obstacle {
	rateLimited := d.rateLimit() > 0 && d.endpoint.NextSendAt != nil && d.endpoint.NextSendAt.After(d.now)
	switch {
	case d.endpointUsage.filling || d.endpointUsage.seenBy(d.asker) >= d.endpoint.MaxConcurrency:
		return ObstacleEndpointCapacity
	case d.freeCapacity() == 0:
		return ObstacleOrgCapacity
	case rateLimited && d.rateLimit() == d.endpoint.RateLimit:
		return ObstacleRateLimit
	case rateLimited:
		return ObstacleUnhealthy
	default:
		return ObstacleWorker
	}
}
