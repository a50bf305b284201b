package store

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// On an ordered endpoint, the unfinished deliveries that share a key stand in a line.
// Only the first is ever in the outbox.

type lineKey struct {
	endpoint uuid.UUID
	key      string
}

// inLine returns the first delivery in d's line that matches where, or nil.
func (s *Store) inLine(tx *gorm.DB, d *models.Delivery, order, where string, place int64) (*models.Delivery, error) {
	var found []*models.Delivery
	err := s.indexed(tx, "deliveries", "deliveries_line").Omit("frame").
		Where("endpoint_id = ? AND ordering_key = ? AND place IS NOT NULL AND "+unfinished, d.EndpointID, d.OrderingKey).
		Where(where, place).Order(order).Limit(1).Find(&found).Error
	if len(found) == 0 {
		return nil, err
	}
	return found[0], err
}

// joinLines puts each new delivery that has a Place at the end of its line.
func (s *Store) joinLines(tx *gorm.DB, deliveries []*models.Delivery) error {
	var endpoints []uuid.UUID
	for _, d := range deliveries {
		if d.Place != nil {
			endpoints = append(endpoints, d.EndpointID)
		}
	}
	if len(endpoints) == 0 {
		return nil
	}
	_, err := lockEndpoints(tx, endpoints)
	if err != nil {
		return err
	}
	tails := map[lineKey]*models.Delivery{}
	for _, d := range deliveries {
		if d.Place == nil {
			continue
		}
		line := lineKey{d.EndpointID, d.OrderingKey}
		tail := tails[line]
		if tail == nil {
			if tail, err = s.inLine(tx, d, "place DESC", "place > ?", 0); err != nil {
				return err
			}
		}
		d.Place, d.WaitingFor = new(int64(1)), nil
		if tail != nil {
			d.Place, d.WaitingFor = new(*tail.Place+1), &tail.ID
		}
		tails[line] = d
	}
	return nil
}

// leaveLine closes the gap that a finished delivery leaves.
func (s *Store) leaveLine(tx *gorm.DB, d *models.Delivery) error {
	behind, err := s.inLine(tx, d, "place", "place > ?", *d.Place)
	if err != nil || behind == nil || behind.WaitingFor == nil {
		return err
	}
	ahead, err := s.inLine(tx, d, "place DESC", "place < ?", *behind.Place)
	if err != nil {
		return err
	}
	if ahead != nil {
		return tx.Model(behind).Update("waiting_for", ahead.ID).Error
	}
	if err := tx.Model(behind).Update("waiting_for", nil).Error; err != nil {
		return err
	}
	return s.enqueue(tx, []outboxRow{s.outboxRowOf(behind)})
}
