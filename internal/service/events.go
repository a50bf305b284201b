package service

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

type (
	// Event is an event with its deliveries.
	Event = store.Publication
	// EventFilter narrows a list of events.
	EventFilter = store.EventFilter
	// EventMatch narrows a list by its events' types, channels and tags.
	EventMatch = store.EventMatch
	// HeldEvents sums up events that were held for their type.
	HeldEvents = store.HeldEvents
)

// MaxScannedEvents is how many events one page looks through for EventFilter.Contains.
const MaxScannedEvents = store.MaxScannedEvents

// Events lists the organization's events. A page of large ones ends early, with a cursor. So does a search in their data.
func (s *Service) Events(ctx context.Context, caller Caller, filter EventFilter, page Page) (List[Event], error) {
	q, err := parseSearch(filter.Q)
	err = firstError(err, checkMatch(filter.Match), checkLine("event_type", filter.Type, maxName),
		checkLine("entity_id", filter.EntityID, maxName), checkLine("contains", filter.Contains, maxName))
	if err != nil {
		return List[Event]{}, err
	}
	if caller.allOrgs && filter.Contains != "" {
		return List[Event]{}, Invalid("contains", "searches one organization's events; name the organization, and leave out all_orgs")
	}
	filter.Q = q
	list, err := paged(page, func(p store.Page) (store.Listing[Event], error) {
		return s.store.Events(ctx, caller.scope(), filter, p)
	})
	return list, searchError(err)
}

// Event returns one event.
func (s *Service) Event(ctx context.Context, caller Caller, id uuid.UUID) (Event, error) {
	event, err := s.store.Event(ctx, caller.scope(), id)
	return event, missing("event", err)
}

// EventBySeq returns one event, without its deliveries.
func (s *Service) EventBySeq(ctx context.Context, caller Caller, seq uuid.UUID) (*models.Event, error) {
	event, err := s.store.EventBySeq(ctx, caller.scope(), seq)
	return event, missing("event", err)
}

// WithData reads events again, with their data. One that is nil or gone is nil in the result.
// Like a page of large events, the result may end early.
func (s *Service) WithData(ctx context.Context, caller Caller, events []*models.Event) ([]*models.Event, error) {
	whole := make([]*models.Event, len(events))
	size := 0
	for i, event := range events {
		if size >= store.MaxPageData {
			return whole[:i], nil
		}
		if event == nil {
			continue
		}
		read, err := s.store.EventBySeq(ctx, caller.scope(), event.Seq)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		whole[i] = read
		size += len(read.Data)
	}
	return whole, nil
}

const maxMatchedTypes = 100

func checkMatch(match EventMatch) error {
	if len(match.Types) > maxMatchedTypes {
		return Invalid("event_types", "may have at most %d entries", maxMatchedTypes)
	}
	for _, name := range match.Types {
		if err := checkLine("event_types", name, maxName); err != nil {
			return err
		}
	}
	return firstError(checkLine("channel", match.Channel, maxSearch), checkLine("tag", match.Tag, maxSearch))
}

// MaxHeldSummaries is the most that HeldEvents returns.
const MaxHeldSummaries = 1000

// HeldEvents sums up the events that were held for their type, in all organizations or the one that the request names.
func (s *Service) HeldEvents(ctx context.Context, caller Caller) ([]HeldEvents, error) {
	if err := caller.mustManage(); err != nil {
		return nil, err
	}
	return s.store.HeldEvents(ctx, caller.NamedOrgID(), MaxHeldSummaries)
}

// EventsOf returns the events of deliveries that the caller has read, by Seq and without their data.
func (s *Service) EventsOf(ctx context.Context, caller Caller, deliveries []models.Delivery) (map[uuid.UUID]*models.Event, error) {
	return s.store.EventsOf(ctx, caller.scope(), deliveries)
}
