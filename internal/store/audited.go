package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// ErrNotAudited means that a change outside the database was made, but its entry could not be stored.
var ErrNotAudited = errors.New("the change is missing from the audit log")

// lateAuditTimeout bounds storing the entry of a change that has been made already.
const lateAuditTimeout = 5 * time.Second

type draftKey struct{}

// draft is the entry of a change that is under way.
type draft struct {
	entry models.AuditEntry
	// owned is true once the entry has the OrgID and Hidden of its record.
	owned bool
	// unchanged is true if the record was written with the values that it had.
	unchanged bool
}

// Audited runs apply, and stores entry in the transaction in which apply makes its change. If apply changes no row, there
// is no entry. If it succeeds without any transaction, the entry gets its own. entry.OrgID is where to look for an event.
func (s *Store) Audited(ctx context.Context, entry models.AuditEntry, apply func(context.Context) error) error {
	d := &draft{entry: entry}
	began, err := db.Accompany(context.WithValue(ctx, draftKey{}, d), apply, d.store)
	if err != nil || began {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lateAuditTimeout)
	defer cancel()
	if err := s.db.Write(ctx, d.store); err != nil {
		return fmt.Errorf("%w: %w", ErrNotAudited, err)
	}
	return nil
}

// NoteChanges gives its fields to the entry of the change that ctx belongs to. Call it before that change commits.
// Endpoints, organizations, tokens and event types need no such call: their fields are compared as they are stored.
func NoteChanges(ctx context.Context, changes ...models.FieldChange) {
	if d, found := ctx.Value(draftKey{}).(*draft); found {
		d.entry.Changes = changes
	}
}

// owner says who may read the entries about a record. The zero value is the whole server's.
type owner struct {
	OrgID  *uuid.UUID
	Hidden bool
}

// describe gives the entry of the change that tx makes, if there is one, its owner and the fields that differ.
// before is nil for a new record, and after for a removed one.
func describe(tx *gorm.DB, of owner, before, after fields) {
	d, found := tx.Statement.Context.Value(draftKey{}).(*draft)
	if !found {
		return
	}
	d.entry.OrgID = of.OrgID
	d.entry.Hidden = of.Hidden
	d.entry.Changes = compare(before, after)
	d.owned = true
	d.unchanged = before != nil && after != nil && len(d.entry.Changes) == 0
}

func (d *draft) store(tx *gorm.DB) error {
	if d.unchanged {
		return nil
	}
	entry := d.entry
	if !d.owned {
		of, err := ownerOfTarget(tx, &entry)
		if err != nil {
			return err
		}
		entry.OrgID = of.OrgID
		entry.Hidden = of.Hidden
	}
	return AddAudit(tx, entry)
}

// ownerOfTarget reads whose record an entry is about. If that record is gone, only the admin gets to see the entry.
func ownerOfTarget(tx *gorm.DB, entry *models.AuditEntry) (owner, error) {
	query := tx.Select("org_id", "hidden").Where("id = ?", entry.TargetID)
	switch entry.Action.Target() {
	case models.TargetEndpoint:
		query = query.Table("endpoints")
	case models.TargetDelivery:
		query = query.Table("deliveries")
	case models.TargetEvent:
		query = query.Table("events").Where("org_id = ?", entry.OrgID)
	default:
		return owner{}, fmt.Errorf("the change %s has not said whose record it is", entry.Action)
	}
	var owners []owner
	if err := query.Find(&owners).Error; err != nil {
		return owner{}, fmt.Errorf("reading whose record %s is: %w", entry.TargetID, err)
	}
	if len(owners) == 0 {
		return owner{Hidden: true}, nil
	}
	return owners[0], nil
}
