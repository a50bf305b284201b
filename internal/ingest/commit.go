package ingest

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// commit is one caller's part of a group commit.
type commit struct {
	publications []store.Publication
	receipts     []Receipt
	conflict     *RefusedError
}

// Commit stores events whose deliveries have been made, all or none, and wakes the dispatcher. An event that was stored
// before is not stored again. Concurrent calls share a transaction.
func (in *Ingester) Commit(ctx context.Context, publications ...store.Publication) ([]Receipt, error) {
	c := &commit{publications: publications}
	if err := in.commits.Do(ctx, c); err != nil {
		return nil, fmt.Errorf("storing events: %w", err)
	}
	if c.conflict != nil {
		return nil, c.conflict
	}
	return c.receipts, nil
}

func (in *Ingester) commitAll(ctx context.Context, commits []*commit) error {
	defer in.config.Queue.Wake()
	return in.config.Store.DB().WritePipelined(ctx, db.Durable, func(tx *gorm.DB) error {
		known, err := findKnown(tx, commits)
		if err != nil {
			return fmt.Errorf("looking for repeated events: %w", err)
		}
		var fresh []store.Publication
		for _, c := range commits {
			fresh = append(fresh, known.deduplicate(c)...)
		}
		return Insert(tx, in.config.Queue, fresh...)
	})
}

// Insert stores new events and enqueues their deliveries, within the caller's transaction.
func Insert(tx *gorm.DB, q *queue.Queue, publications ...store.Publication) error {
	events := collect.Map(publications, func(p store.Publication) *models.Event { return p.Event })
	if err := db.Insert(tx, events); err != nil {
		return err
	}
	var deliveries []*models.Delivery
	for _, p := range publications {
		deliveries = append(deliveries, p.Deliveries...)
	}
	return q.Enqueue(tx, deliveries)
}
