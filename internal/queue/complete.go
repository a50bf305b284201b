package queue

import (
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Completion is an attempt that is being recorded, as the queue sees it.
type Completion struct {
	// Delivery has the attempt applied. StepBefore is the Step that it had before.
	Delivery   *models.Delivery
	StepBefore int
	// Batched is true if a batch workflow made the attempt. Its lease covers other deliveries too, and so stays.
	Batched bool
}

// FreesCapacity reports whether another delivery may go once this is committed, so that the caller should Wake.
func (c Completion) FreesCapacity() bool { return !c.Batched || c.Delivery.Place != nil }

// Complete ends the leases of attempts, takes their deliveries out of the queue and stores their progress.
// tx must have locked their endpoints.
func (q *Queue) Complete(tx *gorm.DB, completions []Completion) error {
	var endedLeases, done, stillDue, needWorkflow []uuid.UUID
	deliveries := map[uuid.UUID]*models.Delivery{}
	for _, c := range completions {
		d := c.Delivery
		deliveries[d.ID] = d
		switch {
		case !c.Batched:
			endedLeases = append(endedLeases, d.ID)
		case !d.Status.Finished():
			needWorkflow = append(needWorkflow, d.ID)
		}
		if d.Step != c.StepBefore || d.Status.Finished() {
			done = append(done, d.ID)
		} else {
			stillDue = append(stillDue, d.ID)
		}
	}
	if err := db.Delete[Lease](tx, "id", endedLeases); err != nil {
		return err
	}
	if err := db.Delete[entry](tx, "delivery_id", done); err != nil {
		return err
	}
	// A manual attempt may have used the lease of a scheduled one, which then needs another.
	for _, id := range stillDue {
		if err := requeue(coveredBy(tx, id), true); err != nil {
			return fmt.Errorf("queueing delivery %s again: %w", id, err)
		}
	}
	if err := addSyncTasks(tx, needWorkflow); err != nil {
		return err
	}
	return q.saveProgress(tx, slices.Collect(maps.Values(deliveries)))
}

// saveProgress stores deliveries that have changed, and unblocks those that were ordered behind the finished ones.
func (q *Queue) saveProgress(tx *gorm.DB, deliveries []*models.Delivery) error {
	if err := store.SaveProgress(tx, deliveries); err != nil {
		return err
	}
	for _, d := range deliveries {
		if d.Place == nil || !d.Status.Finished() {
			continue
		}
		if err := q.unblockNext(tx, d); err != nil {
			return fmt.Errorf("unblocking the delivery behind %s: %w", d.ID, err)
		}
	}
	return nil
}
