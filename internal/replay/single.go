package replay

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// The reasons for which Send stores nothing.
var (
	ErrErased      = errors.New("the event's data is erased")
	ErrStopped     = errors.New("the endpoint is disabled or deleted")
	ErrHasDelivery = errors.New("the endpoint has a delivery of the event")
)

// Single is one new delivery of a past event, which someone has asked for.
type Single struct {
	Delivery *models.Delivery
	// First is true if the endpoint must have no delivery of the event yet.
	First bool
	// Released is the event, if it was held until now.
	Released *models.Event
}

// Send enqueues a single delivery, which supersedes the event's earlier ones to its endpoint.
func (r *Replayer) Send(ctx context.Context, single Single) error {
	defer r.queue.Wake()
	d := single.Delivery
	d.OnRequest = true
	return r.db.Write(ctx, func(tx *gorm.DB) error {
		endpoint, err := store.LockEndpoint(tx, d.EndpointID)
		if err != nil {
			return err
		}
		seqs := []uuid.UUID{d.EventSeq}
		events, err := store.LockEvents(tx, seqs)
		if err != nil {
			return err
		}
		past, err := store.DeliveriesOf(r.toEndpoint(tx, d.EndpointID), seqs)
		if err != nil {
			return err
		}
		switch event := events[d.EventSeq]; {
		case event == nil:
			return store.ErrNotFound
		case event.ErasedAt != nil:
			return ErrErased
		case endpoint.StopReason() != "":
			return ErrStopped
		case single.First && len(past[d.EventSeq]) > 0:
			return ErrHasDelivery
		}
		if single.Released != nil {
			if err := store.ReleaseHeld(tx, []*models.Event{single.Released}); err != nil {
				return err
			}
		}
		return r.queue.Supersede(tx, []*models.Delivery{d}, past)
	})
}
