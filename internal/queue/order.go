package queue

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// On an ordered endpoint, the unfinished deliveries that share an ordering key are numbered by Place.
// Only the first is in the queue. Each of the others is WaitingFor the one before it.

type orderingKey struct {
	endpoint uuid.UUID
	key      string
}

// sameKey starts a query for the unfinished deliveries that share d's ordering key.
func (q *Queue) sameKey(tx *gorm.DB, d *models.Delivery) *gorm.DB {
	return q.db.UseIndex(tx, "deliveries", "deliveries_line").Omit("frame").
		Where("endpoint_id = ? AND ordering_key = ? AND place IS NOT NULL AND "+store.Unfinished, d.EndpointID, d.OrderingKey)
}

// first returns nil if the query finds nothing.
func first(query *gorm.DB) (*models.Delivery, error) {
	var found []*models.Delivery
	if err := query.Limit(1).Find(&found).Error; err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, nil
	}
	return found[0], nil
}

// assignPlaces puts each new delivery that has a Place behind the last one with its ordering key.
func (q *Queue) assignPlaces(tx *gorm.DB, deliveries []*models.Delivery) error {
	var ordered []*models.Delivery
	var endpoints []uuid.UUID
	for _, d := range deliveries {
		if d.Place != nil {
			ordered = append(ordered, d)
			endpoints = append(endpoints, d.EndpointID)
		}
	}
	if len(ordered) == 0 {
		return nil
	}
	if _, err := store.LockEndpoints(tx, endpoints); err != nil {
		return err
	}
	lastByKey := map[orderingKey]*models.Delivery{}
	for _, d := range ordered {
		key := orderingKey{endpoint: d.EndpointID, key: d.OrderingKey}
		last := lastByKey[key]
		if last == nil {
			var err error
			last, err = first(q.sameKey(tx, d).Order("place DESC"))
			if err != nil {
				return err
			}
		}
		d.Place = new(int64(1))
		d.WaitingFor = nil
		if last != nil {
			d.Place = new(*last.Place + 1)
			d.WaitingFor = &last.ID
		}
		lastByKey[key] = d
	}
	return nil
}

// unblockNext updates the delivery behind one that has finished: it waits for an earlier one now, or is queued.
func (q *Queue) unblockNext(tx *gorm.DB, finished *models.Delivery) error {
	next, err := first(q.sameKey(tx, finished).Where("place > ?", *finished.Place).Order("place"))
	if err != nil {
		return err
	}
	if next == nil || next.WaitingFor == nil {
		return nil
	}
	overtakes := *next.WaitingFor == finished.ID && finished.Status != models.StatusSuccess && finished.SupersededBy == nil
	if overtakes {
		next.AddNote("This delivery stopped waiting for an earlier one with its ordering key, which was exhausted or cancelled.")
		if err := tx.Model(next).Update("note", next.Note).Error; err != nil {
			return err
		}
	}
	earlier, err := first(q.sameKey(tx, finished).Where("place < ?", *next.Place).Order("place DESC"))
	if err != nil {
		return err
	}
	if earlier != nil {
		return tx.Model(next).Update("waiting_for", earlier.ID).Error
	}
	if err := tx.Model(next).Update("waiting_for", nil).Error; err != nil {
		return err
	}
	if err := db.Insert(tx, []entry{q.newEntry(next)}); err != nil {
		return err
	}
	return q.notify(tx)
}
