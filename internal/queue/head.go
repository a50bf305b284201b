package queue

import (
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// head is the first entries that wait for one endpoint.
type head struct {
	endpoint *models.Endpoint
	limit    int
	mayBatch bool
	// skipped are deliveries that a manual retry is at.
	skipped []uuid.UUID
	entries []entry
}

// readHeads reads past the deliveries that a manual retry is at, which would otherwise hold up those behind them.
// They are rare, so they cost a second query and not a join in every first one.
func (c *claimer) readHeads(heads []*head) error {
	for len(heads) > 0 {
		if err := db.Fetch(c.tx, collect.Map(heads, func(h *head) db.Query { return h.read })...); err != nil {
			return fmt.Errorf("reading waiting deliveries: %w", err)
		}
		var again []*head
		for _, h := range heads {
			known := len(h.skipped)
			for _, e := range h.entries {
				if c.leases[e.DeliveryID] != nil {
					h.skipped = append(h.skipped, e.DeliveryID)
				}
			}
			if len(h.skipped) > known {
				again = append(again, h)
			}
		}
		heads = again
	}
	return nil
}

func (h *head) read(tx *gorm.DB) *gorm.DB {
	tx = tx.Where("endpoint_id = ? AND slot_id IS NULL AND lane < 2", h.endpoint.ID)
	if len(h.skipped) > 0 {
		tx = tx.Where("delivery_id NOT IN ?", db.In(h.skipped))
	}
	return tx.Order("lane, due_at, delivery_id").Limit(h.limit).Find(&h.entries)
}

// hasMore reports whether the endpoint may have entries beyond those that were read.
func (h *head) hasMore() bool { return len(h.entries) == h.limit || len(h.skipped) > 0 }

// fitsBatch reports whether a batch workflow may take the entry: it must not have a workflow of its own.
func (h *head) fitsBatch(e entry) bool { return h.mayBatch && !e.Resume }

func (h *head) batchable() []entry {
	return slices.DeleteFunc(slices.Clone(h.entries), func(e entry) bool { return !h.fitsBatch(e) })
}

func (h *head) unbatchable() []entry {
	return slices.DeleteFunc(slices.Clone(h.entries), h.fitsBatch)
}
