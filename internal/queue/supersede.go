package queue

import (
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// Supersede is Enqueue for events that may have had deliveries to the same endpoint, which tx has locked. past has
// those by the event's Seq. Each then names its successor. One that is unfinished is cancelled, so that the event is
// not on its way twice, and its successor takes its place on an ordered endpoint.
func (q *Queue) Supersede(tx *gorm.DB, deliveries []*models.Delivery, past map[uuid.UUID][]*models.Delivery) error {
	var superseded, unfinished, unplaced []*models.Delivery
	for _, d := range deliveries {
		earlier := past[d.EventSeq]
		for _, old := range earlier {
			if old.SupersededBy == nil {
				old.SupersededBy = &d.ID
				superseded = append(superseded, old)
			}
			if !old.Status.Finished() {
				unfinished = append(unfinished, old)
			}
		}
		i := slices.IndexFunc(earlier, func(old *models.Delivery) bool { return old.Place != nil && !old.Status.Finished() })
		if i < 0 {
			unplaced = append(unplaced, d)
			continue
		}
		d.Place = earlier[i].Place
		d.OrderingKey = earlier[i].OrderingKey
		d.WaitingFor = earlier[i].WaitingFor
	}
	if err := q.assignPlaces(tx, unplaced); err != nil {
		return fmt.Errorf("ordering deliveries: %w", err)
	}
	if err := q.insert(tx, deliveries); err != nil {
		return err
	}
	if err := db.Upsert(tx, superseded, "id", "superseded_by"); err != nil {
		return fmt.Errorf("marking deliveries as superseded: %w", err)
	}
	if len(unfinished) == 0 {
		return nil
	}
	return q.cancel(tx, unfinished, "a resend took its place")
}
