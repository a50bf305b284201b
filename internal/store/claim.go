package store

import (
	"context"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

const (
	endpointsPerClaim = 64
	// A batch is worth a workflow from minBatchSize deliveries on.
	minBatchSize = 8
	maxBatchSize = 512
)

// ClaimRequest asks for the next deliveries to hand to Temporal.
type ClaimRequest struct {
	// After is where the round of the endpoints stands.
	After uuid.UUID
	// Limit is how many workflows the caller can start now.
	Limit int
	// Batch lets a backlog of first attempts go as one batch.
	Batch bool
}

// Claim is deliveries that now hold slots. What is not attempted or renewed
// within SlotLease comes back through ExpiredSlots.
type Claim struct {
	Turns []Turn
	// BatchID, unless nil, finds the rest through BatchSlots.
	BatchID *uuid.UUID
	// Next is the following request's After. It is zero when the round is complete.
	Next uuid.UUID
	// More is true if deliveries may have been left waiting.
	More bool
	// Paced, unless 0, is how soon a rate limit will let more go.
	Paced time.Duration
}

// Turn is a delivery whose due attempt may be made.
type Turn struct {
	// Delivery has its ids, event type, status and schedule, and no more.
	Delivery *models.Delivery
	Slot     *Slot
	// Resume is true if the delivery may have a workflow already.
	Resume bool
}

// waitingEndpoints steps from endpoint to endpoint through the index, so a long backlog costs no more
// than a short one. It marks those that plainly have no room, which spares a transaction.
var waitingEndpoints = `
WITH RECURSIVE turn(endpoint_id, n) AS (
    SELECT (SELECT endpoint_id FROM outbox WHERE slot_id IS NULL AND lane < 2 AND endpoint_id > ?
            ORDER BY endpoint_id LIMIT 1), 1
    UNION ALL
    SELECT (SELECT o.endpoint_id FROM outbox o WHERE o.slot_id IS NULL AND o.lane < 2 AND o.endpoint_id > turn.endpoint_id
            ORDER BY o.endpoint_id LIMIT 1), n + 1
    FROM turn WHERE turn.endpoint_id IS NOT NULL AND n < ` + strconv.Itoa(endpointsPerClaim) + `
)
SELECT e.id, EXISTS (SELECT 1 FROM slots WHERE slots.org_id = e.org_id AND slots.endpoint_id = e.id GROUP BY slots.endpoint_id
                     HAVING SUM(width) >= e.max_concurrency OR COUNT(*) FILTER (WHERE filling) > 0) AS busy
FROM turn CROSS JOIN endpoints e WHERE e.id = turn.endpoint_id ORDER BY n`

// Claim gives slots to waiting deliveries, taking endpoints in turn, as far as their limits allow.
func (s *Store) Claim(ctx context.Context, request ClaimRequest) (Claim, error) {
	var waiting []struct {
		ID   uuid.UUID
		Busy bool
	}
	if err := s.read(ctx).Raw(waitingEndpoints, request.After).Scan(&waiting).Error; err != nil {
		return Claim{}, err
	}
	var start Claim
	if len(waiting) == endpointsPerClaim {
		start.Next = waiting[len(waiting)-1].ID
	}
	var ids []uuid.UUID
	for _, endpoint := range waiting {
		if endpoint.Busy {
			start.More = true
		} else {
			ids = append(ids, endpoint.ID)
		}
	}
	if len(ids) == 0 {
		return start, nil
	}
	var c *claiming
	err := s.writeInBulk(ctx, lightly, func(tx *gorm.DB) error {
		c = &claiming{Store: s, tx: tx, request: request, claim: start}
		return c.run(ids)
	})
	if err != nil {
		return Claim{}, err
	}
	return c.claim, nil
}

type claiming struct {
	*Store
	tx      *gorm.DB
	request ClaimRequest
	usage   *usage
	claim   Claim
	slots   []*Slot
	held    []outboxRow
	read    int
}

// queue is the head of one endpoint's part of the outbox.
type queue struct {
	endpoint *models.Endpoint
	pace     *pace
	// first holds the rows that a batch may take, and other the rest.
	first, other []outboxRow
}

func (c *claiming) run(ids []uuid.UUID) error {
	locked, err := lockEndpoints(c.tx, ids...)
	if err != nil {
		return err
	}
	var endpoints []*models.Endpoint
	for _, id := range ids {
		if locked[id] != nil {
			endpoints = append(endpoints, locked[id])
		}
	}
	if c.usage, err = c.readUsage(c.tx, endpoints...); err != nil {
		return err
	}

	queues, backlog := make([]*queue, 0, len(endpoints)), 0
	share := max(c.request.Limit/len(ids), 1)
	for i, endpoint := range endpoints {
		if !c.request.Batch && len(queues)*share >= c.request.Limit {
			c.claim.Next = endpoints[i-1].ID
			break
		}
		q, err := c.readQueue(endpoint, share, maxBatchSize/len(ids))
		if err != nil {
			return err
		}
		if len(q.first)+len(q.other) > 0 {
			queues, backlog = append(queues, q), backlog+len(q.first)
		}
	}
	if backlog >= minBatchSize {
		c.claim.BatchID = new(models.NewID())
	}
	for _, q := range queues {
		if err := c.serve(q, share); err != nil {
			return err
		}
	}
	return c.save()
}

func (c *claiming) readQueue(endpoint *models.Endpoint, share, batchShare int) (*queue, error) {
	q := &queue{endpoint: endpoint, pace: c.paceOf(endpoint)}
	limit := min(share, c.usage.room(endpoint, false), q.pace.allowance())
	c.notePace(q.pace)
	// One batch at a time, or the endpoint's room splinters into many narrow ones.
	if limit == 0 || c.usage.endpoints[endpoint.ID].filling {
		c.claim.More = true
		return q, nil
	}
	batching := c.request.Batch && endpoint.RateLimit == 0
	if batching {
		limit = max(limit, batchShare)
	}
	var rows []outboxRow
	err := c.tx.Where("endpoint_id = ? AND slot_id IS NULL AND lane < 2", endpoint.ID).
		Order("lane, due_at, delivery_id").Limit(limit).Find(&rows).Error
	c.read += len(rows)
	c.claim.More = c.claim.More || len(rows) == limit
	for _, row := range rows {
		switch {
		case c.usage.slots[row.DeliveryID] != nil: // a manual attempt is at it
		case batching && !row.Resume:
			q.first = append(q.first, row)
		default:
			q.other = append(q.other, row)
		}
	}
	return q, err
}

func (c *claiming) serve(q *queue, share int) error {
	if c.claim.BatchID == nil {
		q.first, q.other = nil, append(q.other, q.first...)
	}
	for _, row := range q.other[:min(len(q.other), share, c.usage.room(q.endpoint, false))] {
		slot := c.newSlot(row.DeliveryID, q.endpoint)
		slot.NotBefore = q.pace.take()
		c.hold(slot, row)
		c.claim.Turns = append(c.claim.Turns, Turn{Slot: slot, Resume: row.Resume})
	}
	if width := min(len(q.first), c.usage.room(q.endpoint, false)); width > 0 {
		slot := c.newSlot(models.NewID(), q.endpoint)
		slot.Width, slot.BatchID, slot.Filling = width, c.claim.BatchID, true
		c.hold(slot, q.first...)
	}
	return q.pace.save(c.tx)
}

func (c *claiming) notePace(p *pace) {
	if wait := p.wait(); wait > 0 && (c.claim.Paced == 0 || wait < c.claim.Paced) {
		c.claim.Paced = wait
	}
}

func (c *claiming) hold(slot *Slot, rows ...outboxRow) {
	c.usage.add(slot)
	c.slots = append(c.slots, slot)
	for _, row := range rows {
		row.SlotID = &slot.ID
		c.held = append(c.held, row)
	}
}

func (c *claiming) save() error {
	c.claim.More = c.claim.More || len(c.held) < c.read
	if len(c.slots) == len(c.claim.Turns) {
		c.claim.BatchID = nil
	}
	if err := c.describeTurns(); err != nil {
		return err
	}
	if err := insert(c.tx, c.slots); err != nil {
		return err
	}
	return insert(overwrite(c.tx, "delivery_id", "slot_id"), c.held)
}

func (c *claiming) describeTurns() error {
	if len(c.claim.Turns) == 0 {
		return nil
	}
	var deliveries []*models.Delivery
	ids := pluck(c.claim.Turns, func(t Turn) uuid.UUID { return t.Slot.ID })
	err := c.tx.Select("id", "org_id", "endpoint_id", "event_type", "status", "step", "next_attempt_at").
		Find(&deliveries, "id IN ?", set(ids)).Error
	byID := indexBy(deliveries, deliveryKey)
	for i := range c.claim.Turns {
		c.claim.Turns[i].Delivery = byID[ids[i]]
	}
	return err
}
