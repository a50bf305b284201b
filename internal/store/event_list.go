package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

const (
	// MaxPageData ends a page of events early, so that 250 large ones are never in memory at once.
	MaxPageData = 8 << 20
	// MaxScannedEvents is how many events one page looks through for EventFilter.Contains.
	MaxScannedEvents = 5000
)

// EventFilter narrows a list of events. Zero fields do not.
type EventFilter struct {
	Type         string
	Since, Until *time.Time
	// Q is an entity_id, or the UUID or own id of an event, delivery, endpoint, replay or organization.
	// The events of an endpoint or a replay come in the order of their deliveries.
	Q string
	// EntityID is the id that Event.Entity returns.
	EntityID string
	// Contains is text in the data. No index has it, so a page may be short or empty and still have a next.
	Contains string
	Match    EventMatch
}

// listedEvent is an event's place in a list.
type listedEvent struct {
	PageKey, Seq uuid.UUID
	DataSize     int
}

func listedKey(e *listedEvent) uuid.UUID { return e.PageKey }

// Events lists events with their deliveries.
func (s *Store) Events(ctx context.Context, scope Scope, filter EventFilter, page Page) (Listing[Publication], error) {
	scan := page
	if filter.Contains != "" {
		scan.Limit = MaxScannedEvents
	}
	listed, err := s.findEvents(ctx, scope, filter, scan)
	if err != nil {
		return Listing[Publication]{}, fmt.Errorf("finding events: %w", err)
	}
	events, err := s.readListed(ctx, withinPageData(listed), filter.Contains, page.Limit)
	if err != nil {
		return Listing[Publication]{}, err
	}
	rows, err := WithDeliveries(s.db.Browse(ctx), events.Rows)
	return Listing[Publication]{Rows: rows, Next: events.Next}, err
}

func withinPageData(listed Listing[listedEvent]) Listing[listedEvent] {
	size := 0
	for i, row := range listed.Rows {
		if size >= MaxPageData {
			return Listing[listedEvent]{Rows: listed.Rows[:i], Next: &listed.Rows[i-1].PageKey}
		}
		size += row.DataSize
	}
	return listed
}

// readListed reads up to limit of the listed events whose data has text. Any data has the empty text.
func (s *Store) readListed(ctx context.Context, listed Listing[listedEvent], text string, limit int) (Listing[*models.Event], error) {
	found := Listing[*models.Event]{Next: listed.Next}
	var lastKey uuid.UUID
	for rows := range slices.Chunk(listed.Rows, db.PageSize) {
		var events []*models.Event
		seqs := collect.Map(rows, func(row listedEvent) uuid.UUID { return row.Seq })
		if err := s.db.Browse(ctx).Find(&events, "seq IN ?", db.In(seqs)).Error; err != nil {
			return found, fmt.Errorf("reading events: %w", err)
		}
		bySeq := collect.By(events, EventSeq)
		for _, row := range rows {
			if len(found.Rows) == limit {
				found.Next = &lastKey
				return found, nil
			}
			lastKey = row.PageKey
			event := bySeq[row.Seq]
			if event == nil {
				continue // retention has removed it meanwhile
			}
			if err := s.OpenEvent(event); err != nil {
				return found, err
			}
			if hasText(event.Data, text) {
				found.Rows = append(found.Rows, event)
			}
		}
	}
	return found, nil
}

// findEvents applies all of a filter but Contains.
func (s *Store) findEvents(ctx context.Context, scope Scope, filter EventFilter, page Page) (Listing[listedEvent], error) {
	if scope.AllOrgs && filter.Type != "" && filter.Q == "" && filter.EntityID == "" {
		return s.findEventsByOrg(ctx, scope, filter, page)
	}
	named, err := s.subjectOf(ctx, scope, filter.Q)
	if err != nil {
		return Listing[listedEvent]{}, err
	}
	if named.isEndpointOrReplay() {
		return s.findEventsByDelivery(ctx, scope, named, filter, page)
	}
	queries := s.eventQueries(ctx, scope, filter)
	if named.org != nil {
		rest := filter
		rest.Q = ""
		queries = append(queries, s.eventQueries(ctx, scope.only(*named.org), rest)...)
	}
	if named.delivery != nil {
		events := scope.restrictUnindexed(s.db.Browse(ctx).Model(&models.Event{}))
		queries = append(queries, events.Where("seq = (SELECT event_seq FROM deliveries WHERE deliveries.id = ?)", *named.delivery))
	}
	found := merged[listedEvent]{column: "seq", page: page, key: listedKey}
	for _, query := range queries {
		if err := found.add(filter.restrict(query)); err != nil {
			return Listing[listedEvent]{}, err
		}
	}
	return found.listing(), nil
}

// eventQueries starts the queries of a list from the indexes that serve the filter best.
func (s *Store) eventQueries(ctx context.Context, scope Scope, filter EventFilter) []*gorm.DB {
	switch {
	case filter.Q != "":
		return s.eventsNamed(ctx, scope, filter.Q)
	case filter.EntityID != "":
		return s.eventsNamed(ctx, scope, filter.EntityID)
	default:
		return []*gorm.DB{scope.restrict(s.db.Browse(ctx).Model(&models.Event{}))}
	}
}

// restrict has a query of events find the listedEvent of each that passes the filter, Q and Contains aside.
func (f EventFilter) restrict(query *gorm.DB) *gorm.DB {
	query = Between(query.Select("seq AS page_key, seq, length(data) AS data_size"), "seq", f.Since, f.Until)
	if f.Type != "" {
		query = query.Where("type = ?", f.Type)
	}
	if f.EntityID != "" {
		query = query.Where(shownEntity+" = ?", f.EntityID)
	}
	return f.Match.restrict(query)
}

// findEventsByOrg finds the events of a type in all organizations.
func (s *Store) findEventsByOrg(ctx context.Context, scope Scope, filter EventFilter, page Page) (Listing[listedEvent], error) {
	heads, err := s.orgHeads(ctx, orgIndex{table: "events", column: "type", key: "seq"}, filter.Type, filter.Since, filter.Until, page)
	if err != nil {
		return Listing[listedEvent]{}, err
	}
	found := merged[listedEvent]{column: "seq", page: page, key: listedKey}
	err = found.addByOrg(heads, func(org uuid.UUID) *gorm.DB {
		return filter.restrict(scope.only(org).restrict(s.eventsBy(ctx, "events_type")))
	})
	return found.listing(), err
}

// findEventsByDelivery finds the events that went to an endpoint, or that a replay sent. Only their deliveries are
// indexed by that, so the list is paged by those.
func (s *Store) findEventsByDelivery(ctx context.Context, scope Scope, named subject, filter EventFilter, page Page) (Listing[listedEvent], error) {
	const (
		columns = "id AS page_key, event_seq AS seq, (SELECT length(data) FROM events WHERE events.seq = event_seq) AS data_size"
		// The cast leaves the planner only the index on event_seq.
		isFirst = `NOT EXISTS (SELECT 1 FROM deliveries AS earlier WHERE earlier.event_seq = deliveries.event_seq
			AND CAST(earlier.endpoint_id AS text) = ? AND earlier.id < deliveries.id)`
	)
	// No delivery is older than its event, so Since holds for both.
	wanted := DeliveryFilter{EndpointID: named.endpoint, replayID: named.replay, EventType: filter.Type, EntityID: filter.EntityID, Since: filter.Since}
	wanted.Events = filter.Match
	found := merged[listedEvent]{column: "id", page: page, key: listedKey}
	for _, query := range s.deliveryQueries(ctx, scope, wanted) {
		query = Between(wanted.restrict(query), "event_seq", filter.Since, filter.Until)
		if named.endpoint != nil {
			query = query.Where(isFirst, named.endpoint.String())
		}
		if err := found.add(query.Select(columns)); err != nil {
			return Listing[listedEvent]{}, err
		}
	}
	return found.listing(), nil
}
