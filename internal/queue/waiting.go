package queue

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// A claim looks at as many endpoints as it may start workflows, within these bounds. With batching it takes the most.
const (
	minEndpointsPerClaim = 16
	maxEndpointsPerClaim = 64
)

// waitingEndpoint has deliveries in the queue. It is read without a lock.
type waitingEndpoint struct {
	ID, OrgID      uuid.UUID
	MaxConcurrency int
	// Used is the weight of its leases. A batch workflow that is still filling counts for the whole capacity.
	Used int
}

// waitingEndpoints skips from endpoint to endpoint through the index, so a long backlog costs no more than a short one.
const waitingEndpoints = `
WITH RECURSIVE waiting(endpoint_id, n) AS (
    SELECT (SELECT endpoint_id FROM outbox WHERE slot_id IS NULL AND lane < 2 AND endpoint_id > ?
            ORDER BY endpoint_id LIMIT 1), 1
    UNION ALL
    SELECT (SELECT o.endpoint_id FROM outbox o WHERE o.slot_id IS NULL AND o.lane < 2 AND o.endpoint_id > waiting.endpoint_id
            ORDER BY o.endpoint_id LIMIT 1), n + 1
    FROM waiting WHERE waiting.endpoint_id IS NOT NULL AND n < ?
)
SELECT e.id, e.org_id, e.max_concurrency,
       (SELECT COALESCE(SUM(CASE WHEN filling THEN e.max_concurrency ELSE width END), 0)
        FROM slots WHERE slots.org_id = e.org_id AND slots.endpoint_id = e.id) AS used
FROM waiting CROSS JOIN endpoints e WHERE e.id = waiting.endpoint_id ORDER BY n`

// nextEndpoints returns the next endpoints of the round that are worth a transaction, and a Claim that says what is left after them.
func (q *Queue) nextEndpoints(ctx context.Context, request ClaimRequest) (next []waitingEndpoint, rest Claim, err error) {
	limit := min(max(request.Limit, minEndpointsPerClaim), maxEndpointsPerClaim)
	if request.Batch {
		limit = maxEndpointsPerClaim
	}
	var waiting []waitingEndpoint
	if err := q.db.Read(ctx).Raw(waitingEndpoints, request.After, limit).Find(&waiting).Error; err != nil {
		return nil, rest, fmt.Errorf("reading the endpoints that have deliveries waiting: %w", err)
	}
	if len(waiting) == limit {
		rest.Next = waiting[len(waiting)-1].ID
	}
	for _, endpoint := range waiting {
		if q.mayHaveCapacity(endpoint) {
			next = append(next, endpoint)
		} else {
			rest.More = true
		}
	}
	return next, rest, nil
}

// mayHaveCapacity asks for admission as if only the endpoint's own concurrency counted. The claim asks again under the lock.
func (q *Queue) mayHaveCapacity(e waitingEndpoint) bool {
	admitted := admit(demand{
		asker: askerDispatcher, attempts: 1, endpoint: &models.Endpoint{MaxConcurrency: e.MaxConcurrency},
		orgConcurrency: q.orgConcurrency, endpointUsage: usage{inFlight: e.Used},
	})
	return admitted.attempts > 0
}
