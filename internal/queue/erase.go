package queue

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// EraseData erases the data of the event with this Seq wherever it is stored, and cancels the event's unfinished
// deliveries, all in one transaction.
func (q *Queue) EraseData(ctx context.Context, seq uuid.UUID) error {
	defer q.Wake()
	return q.db.Write(ctx, func(tx *gorm.DB) error {
		// Endpoints are locked before the event, as a replay does it.
		if err := lockRecipients(tx, seq); err != nil {
			return err
		}
		if err := store.EraseEventData(tx, seq, q.db.Now()); err != nil {
			return err
		}
		// Until the event was locked, another endpoint could get a delivery of it.
		if err := lockRecipients(tx, seq); err != nil {
			return err
		}
		found, err := store.DeliveriesOf(tx, []uuid.UUID{seq})
		if err != nil {
			return err
		}
		unfinished := slices.DeleteFunc(slices.Clone(found[seq]), func(d *models.Delivery) bool { return d.Status.Finished() })
		if err := q.cancel(tx, unfinished, models.ErasedReason); err != nil {
			return fmt.Errorf("cancelling the event's deliveries: %w", err)
		}
		for _, d := range found[seq] {
			if err := store.EraseDeliveryData(tx, d); err != nil {
				return err
			}
		}
		return nil
	})
}

// lockRecipients locks the endpoints that have a delivery of an event.
func lockRecipients(tx *gorm.DB, seq uuid.UUID) error {
	found, err := store.DeliveriesOf(tx, []uuid.UUID{seq})
	if err != nil {
		return err
	}
	_, err = store.LockEndpoints(tx, collect.Map(found[seq], func(d *models.Delivery) uuid.UUID { return d.EndpointID }))
	return err
}
