package store

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// queue is the head of one endpoint's part of the outbox.
type queue struct {
	endpoint *models.Endpoint
	pace     *pace
	// head is up to limit rows, without those of the deliveries in skip.
	limit int
	skip  []uuid.UUID
	head  []outboxRow
	// first holds the rows that a batch may take, and other the rest.
	first, other []outboxRow
}

// openQueue returns nil if the endpoint has no room.
func (c *claiming) openQueue(endpoint *models.Endpoint, share, batchShare int) *queue {
	q := &queue{endpoint: endpoint, pace: c.paceOf(endpoint)}
	q.limit = min(share, c.usage.room(endpoint, false), q.pace.allowance())
	c.notePace(q.pace)
	// One batch at a time, or the endpoint's room splinters into many narrow ones.
	if q.limit == 0 || c.usage.endpoints[endpoint.ID].filling {
		c.claim.More = true
		return nil
	}
	if c.batches(endpoint) {
		q.limit = max(q.limit, batchShare)
	}
	return q
}

func (c *claiming) batches(endpoint *models.Endpoint) bool {
	return c.request.Batch && endpoint.RateLimit == 0
}

// readHeads reads past deliveries that a manual attempt is at, which would else hold up those behind them.
// They are rare, so they cost a second query and not a join in every first.
func (c *claiming) readHeads(queues []*queue) error {
	for len(queues) > 0 {
		if err := ask(c.tx, pluck(queues, func(q *queue) query { return q.readHead })...); err != nil {
			return err
		}
		var again []*queue
		for _, q := range queues {
			known := len(q.skip)
			for _, row := range q.head {
				if c.usage.slots[row.DeliveryID] != nil {
					q.skip = append(q.skip, row.DeliveryID)
				}
			}
			if len(q.skip) > known {
				again = append(again, q)
			}
		}
		queues = again
	}
	return nil
}

func (q *queue) readHead(db *gorm.DB) *gorm.DB {
	db = db.Where("endpoint_id = ? AND slot_id IS NULL AND lane < 2", q.endpoint.ID)
	if len(q.skip) > 0 {
		db = db.Where("delivery_id NOT IN ?", set(q.skip))
	}
	return db.Order("lane, due_at, delivery_id").Limit(q.limit).Find(&q.head)
}

func (c *claiming) sort(q *queue) {
	c.read += len(q.head)
	c.claim.More = c.claim.More || len(q.head) == q.limit || len(q.skip) > 0
	for _, row := range q.head {
		if c.batches(q.endpoint) && !row.Resume {
			q.first = append(q.first, row)
		} else {
			q.other = append(q.other, row)
		}
	}
}
