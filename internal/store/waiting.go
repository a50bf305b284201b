package store

import (
	"context"

	"github.com/google/uuid"
)

// A claim looks at as many endpoints as it may start workflows, within these bounds. A batch takes the most.
const (
	minEndpointsPerClaim = 16
	maxEndpointsPerClaim = 64
)

// waitingEndpoint has deliveries in the outbox.
type waitingEndpoint struct {
	ID, OrgID uuid.UUID
	// Busy is true if it plainly has no room, which spares a transaction.
	Busy bool
}

// waitingEndpoints steps from endpoint to endpoint through the index, so a long backlog costs no more than a short one.
const waitingEndpoints = `
WITH RECURSIVE turn(endpoint_id, n) AS (
    SELECT (SELECT endpoint_id FROM outbox WHERE slot_id IS NULL AND lane < 2 AND endpoint_id > ?
            ORDER BY endpoint_id LIMIT 1), 1
    UNION ALL
    SELECT (SELECT o.endpoint_id FROM outbox o WHERE o.slot_id IS NULL AND o.lane < 2 AND o.endpoint_id > turn.endpoint_id
            ORDER BY o.endpoint_id LIMIT 1), n + 1
    FROM turn WHERE turn.endpoint_id IS NOT NULL AND n < ?
)
SELECT e.id, e.org_id, EXISTS (SELECT 1 FROM slots WHERE slots.org_id = e.org_id AND slots.endpoint_id = e.id GROUP BY slots.endpoint_id
                               HAVING SUM(width) >= e.max_concurrency OR COUNT(*) FILTER (WHERE filling) > 0) AS busy
FROM turn CROSS JOIN endpoints e WHERE e.id = turn.endpoint_id ORDER BY n`

// nextInTurn returns the endpoints that a claim may serve, and a Claim that says what is left after them.
func (s *Store) nextInTurn(ctx context.Context, request ClaimRequest) (next []waitingEndpoint, rest Claim, err error) {
	steps := min(max(request.Limit, minEndpointsPerClaim), maxEndpointsPerClaim)
	if request.Batch {
		steps = maxEndpointsPerClaim
	}
	var waiting []waitingEndpoint
	if err := s.read(ctx).Raw(waitingEndpoints, request.After, steps).Find(&waiting).Error; err != nil {
		return nil, rest, err
	}
	if len(waiting) == steps {
		rest.Next = waiting[len(waiting)-1].ID
	}
	for _, endpoint := range waiting {
		if endpoint.Busy {
			rest.More = true
		} else {
			next = append(next, endpoint)
		}
	}
	return next, rest, nil
}
