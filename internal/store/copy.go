package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Copied counts the rows of one table.
type Copied struct {
	Table string
	Rows  int
}

// CopyTo copies every record into an empty store, all or nothing. Nothing may be using either.
// Workflows are not copied: each waiting retry gets an errand, which starts it again on its schedule.
func (s *Store) CopyTo(ctx context.Context, target *Store) ([]Copied, error) {
	tables := []struct {
		name string
		copy func(from, to *gorm.DB) (int, error)
	}{
		{"organizations", copyRows[models.Organization]("id")},
		{"tokens", copyRows[models.Token]("id")}, // a parent is older than its children
		{"event_types", copyRows[models.EventType]("name")},
		{"endpoints", copyRows[models.Endpoint]("id")},
		{"events", copyRows[models.Event]("seq")},
		{"deliveries", copyRows[models.Delivery]("id")},
		{"attempts", copyRows[models.Attempt]("delivery_id, number")},
		{"outbox", copyRows[outboxRow]("delivery_id")},
		{"replays", copyRows[models.Replay]("id")},
	}
	var copied []Copied
	err := target.write(ctx, func(tx *gorm.DB) error {
		copied = nil
		var orgs int64
		if err := tx.Model(&models.Organization{}).Count(&orgs).Error; err != nil {
			return err
		}
		if orgs > 0 {
			return errors.New("the target database is in use already: give an empty one")
		}
		for _, table := range tables {
			n, err := table.copy(s.read(ctx), tx)
			if err != nil {
				return fmt.Errorf("copying %s: %w", table.name, err)
			}
			copied = append(copied, Copied{table.name, n})
		}
		if err := tx.Model(&outboxRow{}).Where("slot_id IS NOT NULL").Update("slot_id", nil).Error; err != nil {
			return err
		}
		var retrying []uuid.UUID
		if err := tx.Model(&models.Delivery{}).Where("status = 'failed'").Pluck("id", &retrying).Error; err != nil {
			return err
		}
		return addErrands(tx, retrying)
	})
	return copied, err
}

func copyRows[T any](order string) func(from, to *gorm.DB) (int, error) {
	const chunkSize = 16
	return func(from, to *gorm.DB) (int, error) {
		rows, err := from.Model(new(T)).Order(order).Rows()
		if err != nil {
			return 0, err
		}
		defer rows.Close()
		var chunk []*T
		n := 0
		for ; rows.Next(); n++ {
			row := new(T)
			if err := from.ScanRows(rows, row); err != nil {
				return n, err
			}
			if chunk = append(chunk, row); len(chunk) == chunkSize {
				if err := insert(to, chunk); err != nil {
					return n, err
				}
				chunk = nil
			}
		}
		return n, errors.Join(rows.Err(), insert(to, chunk))
	}
}
