package store

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Publication is an event with its new deliveries.
type Publication struct {
	Event      *models.Event
	Deliveries []*models.Delivery
}

// Receipt is the answer to a publish.
type Receipt struct {
	EventID     uuid.UUID
	DeliveryIDs []uuid.UUID
	Filtered    models.FilterReason
	// Repeat is true when the event was there already and this is its first answer again.
	Repeat bool
}

// ConflictError means that an event's id or idempotency key is taken by other content.
type ConflictError struct {
	// Index is the event's place in the request.
	Index int
	ByKey bool
}

func (e *ConflictError) Error() string {
	return fmt.Sprintf("event %d repeats an id or key with other content", e.Index)
}

type publishing struct {
	publications []Publication
	receipts     []Receipt
	conflict     *ConflictError
}

// Publish commits all of publications or none, and wakes the dispatcher.
// Concurrent calls share a commit.
func (s *Store) Publish(ctx context.Context, publications ...Publication) ([]Receipt, error) {
	request := &publishing{publications: publications}
	if err := s.publishes.do(ctx, request); err != nil {
		return nil, err
	}
	if request.conflict != nil {
		return nil, request.conflict
	}
	return request.receipts, nil
}

func (s *Store) publishAll(ctx context.Context, requests []*publishing) error {
	defer s.Wake()
	s.bursts.note(requests, s.config.Now())
	return s.writeInBulk(ctx, durably, func(tx *gorm.DB) error {
		seen, err := findEarlier(tx, requests)
		if err != nil {
			return err
		}
		var fresh []Publication
		for _, request := range requests {
			fresh = append(fresh, seen.admit(request)...)
		}
		return s.storePublications(tx, fresh...)
	})
}

func (s *Store) storePublications(tx *gorm.DB, publications ...Publication) error {
	var deliveries []*models.Delivery
	for _, p := range publications {
		deliveries = append(deliveries, p.Deliveries...)
	}
	if err := insert(tx, pluck(publications, func(p Publication) *models.Event { return p.Event })); err != nil {
		return err
	}
	return s.addDeliveries(tx, deliveries)
}

// identity is one of the two things by which an event is known again.
type identity struct {
	org uuid.UUID
	id  uuid.UUID
	key string
}

func identities(event *models.Event) []identity {
	var all []identity
	if event.IdempotencyKey != nil {
		all = append(all, identity{org: event.OrgID, key: *event.IdempotencyKey})
	}
	if event.ID != event.Seq { // an id made here just now cannot be a repeat
		all = append(all, identity{org: event.OrgID, id: event.ID})
	}
	return all
}

type earlier map[identity]Publication

func findEarlier(tx *gorm.DB, requests []*publishing) (earlier, error) {
	ids, keys := map[uuid.UUID][]uuid.UUID{}, map[uuid.UUID][]string{}
	for _, request := range requests {
		for _, p := range request.publications {
			for _, known := range identities(p.Event) {
				if known.key != "" {
					keys[known.org] = append(keys[known.org], known.key)
				} else {
					ids[known.org] = append(ids[known.org], known.id)
				}
			}
		}
	}
	seen := earlier{}
	if err := lookUp(tx, seen, "id", ids); err != nil {
		return nil, err
	}
	return seen, lookUp(tx, seen, "idempotency_key", keys)
}

func lookUp[T comparable](tx *gorm.DB, seen earlier, column string, byOrg map[uuid.UUID][]T) error {
	for org, values := range byOrg {
		for chunk := range slices.Chunk(values, maxBatch) {
			var events []*models.Event
			if err := tx.Omit("data").Find(&events, "org_id = ? AND "+column+" IN ?", org, set(chunk)).Error; err != nil {
				return err
			}
			deliveries, err := deliveriesOf(tx.Where("replay_id IS NULL"), pluck(events, eventKey))
			if err != nil {
				return err
			}
			for _, event := range events {
				p := Publication{event, deliveries[event.Seq]}
				seen[identity{org: org, id: event.ID}] = p
				if event.IdempotencyKey != nil {
					seen[identity{org: org, key: *event.IdempotencyKey}] = p
				}
			}
		}
	}
	return nil
}

// admit answers a request, and returns those of its publications that are new.
func (seen earlier) admit(request *publishing) []Publication {
	request.receipts, request.conflict = nil, nil
	var fresh []Publication
	added := earlier{}
	for i, p := range request.publications {
		answer, repeat := p, false
		for _, known := range identities(p.Event) {
			first, ok := seen[known]
			if !ok {
				first, ok = added[known]
			}
			if !ok {
				continue
			}
			byKey := known.key != ""
			if !sameContent(first.Event, p.Event, byKey) {
				request.conflict = &ConflictError{Index: i, ByKey: byKey}
				return nil
			}
			answer, repeat = first, true
		}
		if !repeat {
			fresh = append(fresh, p)
			for _, known := range identities(p.Event) {
				added[known] = p
			}
		}
		request.receipts = append(request.receipts,
			Receipt{answer.Event.ID, pluck(answer.Deliveries, deliveryKey), answer.Event.Filtered, repeat})
	}
	maps.Copy(seen, added)
	return fresh
}

// sameContent also holds a key to its batch's length and to the id that the publisher chose, if any.
func sameContent(first, again *models.Event, byKey bool) bool {
	if byKey && (first.BatchSize != again.BatchSize || again.ID != again.Seq && again.ID != first.ID) {
		return false
	}
	return bytes.Equal(first.Fingerprint, again.Fingerprint)
}
