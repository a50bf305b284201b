package store

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// A batch is worth a workflow from minBatchSize deliveries on.
const (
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
	// The endpoints in Slowed get at most Trickle turns each.
	Slowed  []uuid.UUID
	Trickle int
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

// Claim gives slots to waiting deliveries, taking endpoints in turn, as far as their limits allow.
func (s *Store) Claim(ctx context.Context, request ClaimRequest) (Claim, error) {
	next, rest, err := s.nextInTurn(ctx, request)
	if err != nil || len(next) == 0 {
		return rest, err
	}
	var c *claiming
	err = s.writeInBulk(ctx, lightly, func(tx *gorm.DB) error {
		c = &claiming{Store: s, tx: tx, request: request, claim: rest}
		return c.run(next)
	})
	if err != nil {
		return Claim{}, err
	}
	byID := indexBy(c.deliveries, deliveryKey)
	for i, turn := range c.claim.Turns {
		c.claim.Turns[i].Delivery = byID[turn.Slot.ID]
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
	// deliveries are those of the turns, once the transaction has ended.
	deliveries []*models.Delivery
}

func (c *claiming) run(next []waitingEndpoint) error {
	var slots []*Slot
	locked, err := lockEndpoints(c.tx, pluck(next, func(e waitingEndpoint) uuid.UUID { return e.ID }),
		slotsOf(&slots, pluck(next, func(e waitingEndpoint) uuid.UUID { return e.OrgID })...))
	if err != nil {
		return err
	}
	c.usage = c.usageOf(slots)

	var queues []*queue
	share := max(c.request.Limit/len(next), 1)
	for i, waiting := range next {
		if !c.request.Batch && len(queues)*share >= c.request.Limit {
			c.claim.Next = next[i-1].ID
			break
		}
		if endpoint := locked[waiting.ID]; endpoint != nil {
			if q := c.openQueue(endpoint, share, maxBatchSize/len(next)); q != nil {
				queues = append(queues, q)
			}
		}
	}
	if err := c.readHeads(queues); err != nil {
		return err
	}
	backlog := 0
	for _, q := range queues {
		c.sort(q)
		backlog += len(q.first)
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

func (c *claiming) serve(q *queue, share int) error {
	if c.claim.BatchID == nil {
		q.first, q.other = nil, append(q.other, q.first...)
	}
	if slices.Contains(c.request.Slowed, q.endpoint.ID) {
		share = min(share, c.request.Trickle)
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
	ids := pluck(c.claim.Turns, func(t Turn) uuid.UUID { return t.Slot.ID })
	return askLater(c.tx, func(db *gorm.DB) *gorm.DB {
		return db.Select("id", "org_id", "endpoint_id", "event_type", "status", "step", "next_attempt_at").Find(&c.deliveries, "id IN ?", set(ids))
	})
}
