package store

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// EventSeq is an event's key.
func EventSeq(e *models.Event) uuid.UUID { return e.Seq }

// Publication is an event with deliveries of it.
type Publication struct {
	Event      *models.Event
	Deliveries []*models.Delivery
}

// WithDeliveries pairs events with those of their deliveries that query finds.
func WithDeliveries(query *gorm.DB, events []*models.Event) ([]Publication, error) {
	deliveries, err := DeliveriesOf(query, collect.Map(events, EventSeq))
	if err != nil {
		return nil, err
	}
	return collect.Map(events, func(e *models.Event) Publication { return Publication{Event: e, Deliveries: deliveries[e.Seq]} }), nil
}

// Event returns one event with its deliveries.
func (s *Store) Event(ctx context.Context, scope Scope, id uuid.UUID) (Publication, error) {
	event, err := take[models.Event](scope.restrict(s.db.Browse(ctx)), id)
	if err != nil {
		return Publication{}, err
	}
	if err := s.OpenEvent(event); err != nil {
		return Publication{}, err
	}
	found, err := WithDeliveries(s.db.Browse(ctx), []*models.Event{event})
	if err != nil {
		return Publication{}, err
	}
	return found[0], nil
}

// EventBySeq returns one event with its data.
func (s *Store) EventBySeq(ctx context.Context, scope Scope, seq uuid.UUID) (*models.Event, error) {
	return s.takeEvent(scope.restrictUnindexed(s.db.Browse(ctx)).Where("seq = ?", seq))
}

func (s *Store) takeEvent(query *gorm.DB) (*models.Event, error) {
	var event models.Event
	if err := query.Take(&event).Error; err != nil {
		return nil, fmt.Errorf("reading an event: %w", err)
	}
	if err := s.OpenEvent(&event); err != nil {
		return nil, err
	}
	return &event, nil
}

// EventData returns the data of the event with this Seq.
func (s *Store) EventData(ctx context.Context, seq uuid.UUID) ([]byte, error) {
	var event models.Event
	if err := s.db.Read(ctx).Select("seq", "key_id", "data").Take(&event, "seq = ?", seq).Error; err != nil {
		return nil, fmt.Errorf("reading an event's data: %w", err)
	}
	if err := s.OpenEvent(&event); err != nil {
		return nil, err
	}
	return event.Data, nil
}

// EventsOf returns the events of deliveries by Seq, without their data.
func (s *Store) EventsOf(ctx context.Context, scope Scope, deliveries []models.Delivery) (map[uuid.UUID]*models.Event, error) {
	var events []*models.Event
	seqs := collect.Map(deliveries, func(d models.Delivery) uuid.UUID { return d.EventSeq })
	if err := scope.restrictUnindexed(s.db.Browse(ctx)).Omit("data").Find(&events, "seq IN ?", db.In(seqs)).Error; err != nil {
		return nil, fmt.Errorf("reading the events of deliveries: %w", err)
	}
	return collect.By(events, EventSeq), nil
}
