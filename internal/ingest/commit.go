package ingest

import (
	"cmp"
	"context"
	"crypto/subtle"
	"fmt"

	"github.com/google/uuid"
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

func (c *commit) weight() int {
	total := 0
	for _, p := range c.publications {
		total += weightOf(p.Event.Data, len(p.Deliveries))
	}
	return total
}

// lockKey names the locks that the commit needs: those of its ordered endpoints. Commits that need different ones have
// different keys, so that one which waits for a stuck lock holds up none that does not need it. A commit that needs
// none can only wait for another publish of the same event, and shares its key with nobody.
func (c *commit) lockKey() uuid.UUID {
	var key uuid.UUID
	seen := map[uuid.UUID]bool{}
	for _, p := range c.publications {
		for _, d := range p.Deliveries {
			if d.Place != nil && !seen[d.EndpointID] {
				seen[d.EndpointID] = true
				subtle.XORBytes(key[:], key[:], d.EndpointID[:])
			}
		}
	}
	return cmp.Or(key, c.publications[0].Event.Seq)
}

// Commit stores events whose deliveries have been made, all or none, and wakes the dispatcher. An event that was stored
// before is not stored again. Concurrent calls share a transaction.
func (in *Ingester) Commit(ctx context.Context, publications ...store.Publication) ([]Receipt, error) {
	c := &commit{publications: publications}
	commits := in.laneFor(c.weight()).commits
	if err := commits.DoOrWaitAlone(ctx, c, in.config.Queue.Gates(), c.lockKey()); err != nil {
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
		if err := in.config.Store.DB().LimitLockWait(tx); err != nil {
			return err
		}
		known, err := findKnown(in.config.Store.DB(), tx, commits)
		if err != nil {
			return fmt.Errorf("looking for repeated events: %w", err)
		}
		var fresh []store.Publication
		for _, c := range commits {
			fresh = append(fresh, known.deduplicate(c)...)
		}
		in.config.Queue.NoteArrivals(len(commits), fresh)
		return Insert(tx, in.config.Store, in.config.Queue, fresh...)
	})
}

// Insert stores new events and enqueues their deliveries, within the caller's transaction.
func Insert(tx *gorm.DB, records *store.Store, q *queue.Queue, publications ...store.Publication) error {
	events := collect.Map(publications, func(p store.Publication) *models.Event { return p.Event })
	if err := records.AddEvents(tx, events); err != nil {
		return err
	}
	var deliveries []*models.Delivery
	for _, p := range publications {
		deliveries = append(deliveries, p.Deliveries...)
	}
	return q.Enqueue(tx, deliveries)
}
