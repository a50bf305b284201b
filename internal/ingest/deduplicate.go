package ingest

import (
	"bytes"
	"maps"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// identity is what an event is recognized by within its organization: either its id or its idempotency key.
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
	if hasChosenID(event) { // an id that we made just now cannot be a repeat
		all = append(all, identity{org: event.OrgID, id: event.ID})
	}
	return all
}

// hasChosenID reports whether the publisher chose the event's id.
func hasChosenID(event *models.Event) bool { return event.ID != event.Seq }

// knownEvents are events that are stored, or will be by the same transaction.
type knownEvents map[identity]store.Publication

// findKnown reads the stored events that share an identity with one that is being committed.
func findKnown(database *db.DB, tx *gorm.DB, commits []*commit) (knownEvents, error) {
	ids := map[uuid.UUID][]uuid.UUID{}
	keys := map[uuid.UUID][]string{}
	for _, c := range commits {
		for _, p := range c.publications {
			for _, wanted := range identities(p.Event) {
				if wanted.key != "" {
					keys[wanted.org] = append(keys[wanted.org], wanted.key)
				} else {
					ids[wanted.org] = append(ids[wanted.org], wanted.id)
				}
			}
		}
	}
	byID, err := db.LookUp[models.Event](database, tx, db.UniqueInOrg{Table: "events", Column: "id", Type: "uuid"}, ids, "data")
	if err != nil {
		return nil, err
	}
	byKey, err := db.LookUp[models.Event](database, tx, db.UniqueInOrg{Table: "events", Column: "idempotency_key", Type: "text"}, keys, "data")
	if err != nil {
		return nil, err
	}
	known := knownEvents{}
	for page := range slices.Chunk(slices.Concat(byID, byKey), db.PageSize) {
		if err := known.add(tx, page); err != nil {
			return nil, err
		}
	}
	return known, nil
}

// add reads the deliveries of stored events, for their receipts.
func (known knownEvents) add(tx *gorm.DB, events []*models.Event) error {
	stored, err := store.WithDeliveries(tx.Where("replay_id IS NULL AND NOT on_request"), events)
	if err != nil {
		return err
	}
	for _, p := range stored {
		known[identity{org: p.Event.OrgID, id: p.Event.ID}] = p
		if p.Event.IdempotencyKey != nil {
			known[identity{org: p.Event.OrgID, key: *p.Event.IdempotencyKey}] = p
		}
	}
	return nil
}

// deduplicate gives c its receipts or its conflict, and returns those of its publications that are new.
func (known knownEvents) deduplicate(c *commit) []store.Publication {
	c.receipts = nil
	c.conflict = nil
	var fresh []store.Publication
	added := knownEvents{} // apart, since a later conflict refuses these too
	for i, p := range c.publications {
		original, conflict := findOriginal(p.Event, known, added)
		if conflict != nil {
			c.conflict = conflict.at(i)
			return nil
		}
		if original != nil {
			receipt := receiptOf(*original)
			receipt.Repeat = true
			c.receipts = append(c.receipts, receipt)
			continue
		}
		c.receipts = append(c.receipts, receiptOf(p))
		fresh = append(fresh, p)
		for _, name := range identities(p.Event) {
			added[name] = p
		}
	}
	maps.Copy(known, added)
	return fresh
}

// findOriginal returns the event that this one repeats, or nil. One with the same identity and other content is a conflict.
func findOriginal(event *models.Event, known, added knownEvents) (*store.Publication, *RefusedError) {
	var original *store.Publication
	for _, name := range identities(event) {
		earlier, found := known[name]
		if !found {
			earlier, found = added[name]
		}
		switch {
		case !found:
			continue
		case name.key != "" && !sameRequest(earlier.Event, event):
			return nil, &RefusedError{Kind: Conflict, Reason: "the Idempotency-Key was used before with other content; give a new event a new key"}
		case !bytes.Equal(earlier.Event.Fingerprint, event.Fingerprint):
			return nil, &RefusedError{Kind: Conflict, Field: "event_id", Reason: "was published before with other content; give a new event a new id"}
		}
		original = &earlier
	}
	return original, nil
}

// sameRequest holds an idempotency key to its content, its batch's length, and the id that the publisher chose, if any.
func sameRequest(first, again *models.Event) bool {
	sameID := !hasChosenID(again) || again.ID == first.ID
	return sameID && first.BatchSize == again.BatchSize && bytes.Equal(first.Fingerprint, again.Fingerprint)
}

func receiptOf(p store.Publication) Receipt {
	return Receipt{
		EventID: p.Event.ID, ExternalID: p.Event.ExternalID, Filtered: p.Event.Filtered,
		DeliveryIDs: collect.Map(p.Deliveries, store.DeliveryID), Event: p.Event,
	}
}
