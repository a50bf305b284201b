package store

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/models"
)

// DeliveryFilter narrows a list of deliveries. Zero fields do not.
type DeliveryFilter struct {
	EndpointID   *uuid.UUID
	EventID      *uuid.UUID
	EventType    string
	Statuses     []models.Status
	Since, Until *time.Time
	// Q and EntityID are as in EventFilter. A delivery's UUID finds that delivery alone.
	Q, EntityID string
	// Latest leaves out the deliveries that a replay or a resend has superseded.
	Latest bool
	// PublishedSince, PublishedUntil and Events are about a delivery's event.
	PublishedSince, PublishedUntil *time.Time
	Events                         EventMatch

	replayID *uuid.UUID
}

// Deliveries lists deliveries, without their bodies.
func (s *Store) Deliveries(ctx context.Context, scope Scope, filter DeliveryFilter, page Page) (Listing[models.Delivery], error) {
	found := &merged[models.Delivery]{column: "id", page: page, key: DeliveryID}
	find := s.findDeliveries
	if scope.AllOrgs && !filter.hasID() && (len(filter.Statuses) > 0 || filter.EventType != "") {
		find = s.findDeliveriesByOrg
	}
	if err := find(ctx, scope, filter, found); err != nil {
		return Listing[models.Delivery]{}, fmt.Errorf("finding deliveries: %w", err)
	}
	return found.listing(), nil
}

func (f DeliveryFilter) hasID() bool {
	return f.Q != "" || f.EntityID != "" || f.EventID != nil || f.EndpointID != nil
}

func (s *Store) findDeliveries(ctx context.Context, scope Scope, filter DeliveryFilter, found *merged[models.Delivery]) error {
	named, err := s.subjectOf(ctx, scope, filter.Q)
	if err != nil {
		return err
	}
	for _, query := range s.searchQueries(ctx, scope, named, filter) {
		if err := found.add(filter.restrict(query.Omit("frame"))); err != nil {
			return err
		}
	}
	return nil
}

// searchQueries is deliveryQueries for a filter that may have Q, which names named.
func (s *Store) searchQueries(ctx context.Context, scope Scope, named subject, filter DeliveryFilter) []*gorm.DB {
	if filter.Q == "" {
		return s.deliveryQueries(ctx, scope, filter)
	}
	if named.isEndpointOrReplay() {
		wanted := filter
		wanted.EndpointID = named.endpoint
		wanted.replayID = named.replay
		return s.deliveryQueries(ctx, scope, wanted)
	}
	queries := s.deliveriesOfEvents(ctx, scope, s.eventsNamed(ctx, scope, filter.Q))
	if named.org != nil {
		queries = append(queries, s.deliveryQueries(ctx, scope.only(*named.org), filter)...)
	}
	if named.delivery != nil {
		queries = append(queries, scope.restrictUnindexed(s.allDeliveries(ctx)).Where("id = ?", *named.delivery))
	}
	return queries
}

// deliveryQueries starts the queries of a list from the indexes that serve the filter best, Q aside.
// They keep to the filter's endpoint and replay.
func (s *Store) deliveryQueries(ctx context.Context, scope Scope, filter DeliveryFilter) []*gorm.DB {
	var queries []*gorm.DB
	switch {
	case filter.EventID != nil:
		queries = s.deliveriesOfEvents(ctx, scope, s.eventsWithID(ctx, scope, *filter.EventID))
	case filter.EntityID != "":
		queries = s.deliveriesOfEvents(ctx, scope, s.eventsNamed(ctx, scope, filter.EntityID))
	case filter.replayID != nil:
		// The index lacks the list's order. The subquery keeps a planner from walking all deliveries for that.
		ofReplay := s.db.InSubquery("id", "SELECT id FROM deliveries WHERE replay_id = ?")
		return []*gorm.DB{scope.restrictUnindexed(s.allDeliveries(ctx)).Where(ofReplay, *filter.replayID)}
	case filter.EndpointID != nil:
		queries = append(queries, scope.restrictUnindexed(s.deliveriesBy(ctx, filter.index())))
	case scope.AllOrgs:
		queries = append(queries, scope.restrict(s.allDeliveries(ctx)))
	default:
		queries = append(queries, scope.restrict(s.deliveriesBy(ctx, filter.index())))
	}
	return collect.Map(queries, func(query *gorm.DB) *gorm.DB {
		return narrow(narrow(query, "endpoint_id", filter.EndpointID), "replay_id", filter.replayID)
	})
}

// deliveriesOfEvents turns each query of events into one of their deliveries.
func (s *Store) deliveriesOfEvents(ctx context.Context, scope Scope, events []*gorm.DB) []*gorm.DB {
	return collect.Map(events, func(query *gorm.DB) *gorm.DB {
		return scope.restrictUnindexed(s.deliveriesBy(ctx, "deliveries_event")).Where(s.db.InSubquery("event_seq", "?"), query.Select("seq"))
	})
}

func (s *Store) allDeliveries(ctx context.Context) *gorm.DB {
	return s.db.Browse(ctx).Model(&models.Delivery{})
}

func (s *Store) deliveriesBy(ctx context.Context, index string) *gorm.DB {
	return s.db.UseIndex(s.allDeliveries(ctx), "deliveries", index)
}

// restrict keeps a query to the deliveries that pass the filter, Q aside.
func (f DeliveryFilter) restrict(query *gorm.DB) *gorm.DB {
	query = Between(query, "id", f.Since, f.Until)
	query = Between(query, "id", f.PublishedSince, nil) // no delivery is older than its event, and an index has this
	query = Between(query, "event_seq", f.PublishedSince, f.PublishedUntil)
	query = f.Events.restrictBy(query, "deliveries.event_seq")
	if f.Latest {
		query = query.Where("superseded_by IS NULL")
	}
	query = narrow(query, "event_id", f.EventID)
	if f.Q != "" {
		// Else deliveryQueries has seen to it. Said twice, it would mislead Postgres about how many rows match.
		query = narrow(query, "endpoint_id", f.EndpointID)
	}
	if f.EventType != "" {
		query = query.Where("event_type = ?", f.EventType)
	}
	if len(f.Statuses) > 0 {
		query = query.Where("status IN ?", f.Statuses)
	}
	if f.EntityID != "" {
		query = query.Where("(SELECT "+shownEntity+" FROM events WHERE events.seq = event_seq) = ?", f.EntityID)
	}
	return query
}

// findDeliveriesByOrg finds the deliveries of some statuses or of an event type in all organizations.
func (s *Store) findDeliveriesByOrg(ctx context.Context, scope Scope, filter DeliveryFilter, found *merged[models.Delivery]) error {
	add := func(column, value string, part DeliveryFilter) error {
		heads, err := s.orgHeads(ctx, orgIndex{table: "deliveries", column: column, key: "id"}, value, part.Since, part.Until, found.page)
		if err != nil {
			return err
		}
		return found.addByOrg(heads, func(org uuid.UUID) *gorm.DB {
			return part.restrict(scope.only(org).restrict(s.deliveriesBy(ctx, part.index()).Omit("frame")))
		})
	}
	if !filter.prefersStatus() {
		return add("event_type", filter.EventType, filter)
	}
	for _, status := range filter.Statuses {
		part := filter
		part.Statuses = []models.Status{status}
		if err := add("status", string(status), part); err != nil {
			return err
		}
	}
	return nil
}

// index names the index of an endpoint or an organization that serves the filter best.
func (f DeliveryFilter) index() string {
	switch {
	case f.EndpointID != nil && f.prefersStatus():
		return "deliveries_endpoint_status"
	case f.EndpointID != nil && f.EventType != "":
		return "deliveries_endpoint_type"
	case f.EndpointID != nil:
		return "deliveries_endpoint"
	case f.prefersStatus():
		return "deliveries_org_status"
	case f.EventType != "":
		return "deliveries_org_type"
	default:
		return "deliveries_org"
	}
}

// prefersStatus reports whether the status narrows the list more than the event type does, as any but success is likely to.
func (f DeliveryFilter) prefersStatus() bool {
	return len(f.Statuses) > 0 && (f.EventType == "" || f.Statuses[0] != models.StatusSuccess)
}
