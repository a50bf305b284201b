package store

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// Table is a table that CopyTo copies.
type Table struct {
	Name string
	// Copy returns how many rows it copied.
	Copy func(from, to *gorm.DB) (int, error)
}

func tableOf[T any](name, order string) Table {
	return Table{Name: name, Copy: func(from, to *gorm.DB) (int, error) { return db.Copy[T](from, to, order) }}
}

// Copied counts the rows of one table.
type Copied struct {
	Table string
	Rows  int
}

// CopyTo copies every record into an empty store, and then the tables of other packages, all or nothing. Nothing may be using either store.
func (s *Store) CopyTo(ctx context.Context, target *Store, others ...Table) ([]Copied, error) {
	tables := []Table{
		tableOf[models.Organization]("organizations", "id"),
		tableOf[models.Token]("tokens", "id"), // a parent is older than its children
		tableOf[models.EventType]("event_types", "name"),
		tableOf[models.Endpoint]("endpoints", "id"),
		tableOf[models.Event]("events", "seq"),
		tableOf[feed]("feeds", "org_id"),
		tableOf[models.Delivery]("deliveries", "id"),
		tableOf[models.Attempt]("attempts", "delivery_id, number"),
		tableOf[models.Replay]("replays", "id"),
		tableOf[models.AuditEntry]("audit_entries", "seq"),
		tableOf[keyedRequest]("keyed_requests", "hash"),
		tableOf[badMessageRow]("bad_messages", "id"),
	}
	tables = append(tables, others...)
	var copied []Copied
	err := target.db.Write(ctx, func(tx *gorm.DB) error {
		copied = nil
		var orgs int64
		if err := tx.Model(&models.Organization{}).Count(&orgs).Error; err != nil {
			return fmt.Errorf("checking that the target database is empty: %w", err)
		}
		if orgs > 0 {
			return errors.New("the target database is in use already: give an empty one")
		}
		for _, table := range tables {
			n, err := table.Copy(s.db.Read(ctx), tx)
			if err != nil {
				return fmt.Errorf("copying %s: %w", table.Name, err)
			}
			copied = append(copied, Copied{Table: table.Name, Rows: n})
		}
		if err := copyURLMarks(s.db.Read(ctx), tx); err != nil {
			return err
		}
		if err := copyPayloadKeys(s.db.Read(ctx), tx); err != nil {
			return err
		}
		return scheduleRebuilds(tx)
	})
	return copied, err
}
