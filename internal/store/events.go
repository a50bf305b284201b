package store

import (
	"context"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// maxPageData ends a page of events early, so that 250 large ones are never in memory at once.
const maxPageData = 8 << 20

func eventKey(e *models.Event) uuid.UUID { return e.Seq }

// EventFilter narrows a list of events. Zero fields do not.
type EventFilter struct {
	Type         string
	Since, Until *time.Time
}

// Events lists events with their deliveries.
func (s *Store) Events(ctx context.Context, scope Scope, filter EventFilter, page Page) (Listing[Publication], error) {
	query := between(scope.narrow(s.read(ctx).Model(&models.Event{})), "seq", filter.Since, filter.Until)
	if filter.Type != "" {
		query = query.Where("type = ?", filter.Type)
	}
	events, next, err := s.scanEvents(page.narrow(query, "seq"), page.Limit)
	if err != nil {
		return Listing[Publication]{}, err
	}
	deliveries, err := deliveriesOf(s.read(ctx), pluck(events, eventKey))
	rows := pluck(events, func(e *models.Event) Publication { return Publication{e, deliveries[e.Seq]} })
	return Listing[Publication]{rows, next}, err
}

func (s *Store) scanEvents(query *gorm.DB, limit int) (events []*models.Event, next *uuid.UUID, err error) {
	rows, err := query.Rows()
	if err != nil {
		return nil, nil, err
	}
	defer rows.Close()
	for size := 0; rows.Next(); {
		if len(events) == limit || size >= maxPageData {
			return events, &events[len(events)-1].Seq, nil
		}
		var event models.Event
		if err := s.reader.ScanRows(rows, &event); err != nil {
			return nil, nil, err
		}
		events, size = append(events, &event), size+len(event.Data)
	}
	return events, nil, rows.Err()
}

// Event returns one event with its deliveries.
func (s *Store) Event(ctx context.Context, scope Scope, id uuid.UUID) (Publication, error) {
	var event models.Event
	if err := scope.narrow(s.read(ctx)).Take(&event, "id = ?", id).Error; err != nil {
		return Publication{}, err
	}
	deliveries, err := deliveriesOf(s.read(ctx), []uuid.UUID{event.Seq})
	return Publication{&event, deliveries[event.Seq]}, err
}

// EventData returns the data of the event with this Seq.
func (s *Store) EventData(ctx context.Context, seq uuid.UUID) ([]byte, error) {
	var event models.Event
	err := s.read(ctx).Select("data").Take(&event, "seq = ?", seq).Error
	return event.Data, err
}

// deliveriesOf returns deliveries by their event's Seq, oldest first and without bodies.
func deliveriesOf(db *gorm.DB, seqs []uuid.UUID) (map[uuid.UUID][]*models.Delivery, error) {
	if len(seqs) == 0 {
		return nil, nil
	}
	var deliveries []*models.Delivery
	err := db.Omit("frame").Order("event_seq, id").Find(&deliveries, "event_seq IN ?", set(seqs)).Error
	byEvent := map[uuid.UUID][]*models.Delivery{}
	for _, d := range deliveries {
		byEvent[d.EventSeq] = append(byEvent[d.EventSeq], d)
	}
	return byEvent, err
}

// EventsOf returns the events of deliveries by Seq, without their data.
func (s *Store) EventsOf(ctx context.Context, scope Scope, deliveries []models.Delivery) (map[uuid.UUID]*models.Event, error) {
	var events []*models.Event
	seqs := pluck(deliveries, func(d models.Delivery) uuid.UUID { return d.EventSeq })
	err := scope.check(s.read(ctx)).Omit("data").Find(&events, "seq IN ?", set(seqs)).Error
	return indexBy(events, eventKey), err
}
