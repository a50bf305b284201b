package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// AddAudit stores entries in the transaction of their changes, which may be pipelined. It skips one whose ID is
// stored already, and gives an ID and the present time to one that lacks them.
func AddAudit(tx *gorm.DB, entries ...models.AuditEntry) error {
	entries = slices.Clone(entries)
	for i := range entries {
		entry := &entries[i]
		entry.Seq = models.NewID()
		if entry.ID == uuid.Nil {
			entry.ID = entry.Seq
		}
		if entry.At.IsZero() {
			entry.At = tx.NowFunc()
		}
		entry.At = entry.At.UTC().Truncate(time.Microsecond)
	}
	return db.Insert(tx.Clauses(clause.OnConflict{DoNothing: true}), entries)
}

// AuditQuery narrows the audit log.
type AuditQuery struct {
	// Targets, unless empty, leaves out the entries of all other records.
	Targets []string
	// Since and Until bound the range [Since, Until). Either may be nil.
	Since, Until *time.Time
	// ServerWide adds the entries that belong to no organization.
	ServerWide bool
}

func auditSeq(e *models.AuditEntry) uuid.UUID { return e.Seq }

// Audit lists entries of the audit log.
func (s *Store) Audit(ctx context.Context, scope Scope, filter AuditQuery, page Page) (Listing[models.AuditEntry], error) {
	query := s.db.Browse(ctx)
	if len(filter.Targets) > 0 {
		query = s.db.UseIndex(query, "audit_entries", "audit_entries_target").Where("target_id IN ?", db.In(filter.Targets))
	}
	if filter.ServerWide && !scope.AllOrgs {
		query = scope.onlyVisible(query.Where("org_id = ? OR org_id IS NULL", scope.OrgID))
	} else {
		query = scope.restrict(query)
	}
	if filter.Since != nil {
		query = query.Where("at >= ?", filter.Since.UTC())
	}
	if filter.Until != nil {
		query = query.Where("at < ?", filter.Until.UTC())
	}
	return list(query, "seq", page, auditSeq)
}

// The actions that create a record, and all those that set its fields.
var (
	creations = []models.AuditAction{models.AuditEndpointCreate, models.AuditOrganizationCreate}
	edits     = slices.Concat(creations, []models.AuditAction{
		models.AuditEndpointUpdate, models.AuditEndpointDelete, models.AuditEndpointRotate, models.AuditEndpointDisable,
		models.AuditOrganizationUpdate, models.AuditEventTypePut, models.AuditEventTypeRetire, models.AuditEventTypePrune,
	})
)

// LastChange returns the latest entry, no later than before, that created an endpoint or organization, or changed one of
// the fields of such a record or of an event type. It returns nil if there is none. The caller must be allowed to see the record.
func (s *Store) LastChange(ctx context.Context, targetID string, before time.Time, fields ...string) (*models.AuditEntry, error) {
	page := Page{Limit: db.PageSize}
	for {
		query := s.db.UseIndex(s.db.Browse(ctx), "audit_entries", "audit_entries_target").
			Where("target_id = ? AND at <= ? AND action IN ?", targetID, before.UTC(), edits)
		found, err := list(query, "seq", page, auditSeq)
		if err != nil {
			return nil, fmt.Errorf("looking for the last change of %s: %w", targetID, err)
		}
		for _, entry := range found.Rows {
			if slices.Contains(creations, entry.Action) || entry.Changed(fields...) {
				return &entry, nil
			}
		}
		if found.Next == nil {
			return nil, nil
		}
		page.Before = found.Next
	}
}

// PurgeAudit removes one page of the entries from before cutoff, and reports whether that was the last.
func (s *Store) PurgeAudit(ctx context.Context, cutoff time.Time) (done bool, err error) {
	err = s.db.Write(ctx, func(tx *gorm.DB) (err error) {
		done, err = deleteAuditPage(tx, "at < ?", cutoff)
		return err
	})
	if err != nil {
		return false, fmt.Errorf("removing old entries of the audit log: %w", err)
	}
	return done, nil
}

// deleteAuditPage removes one page of the entries that meet a condition, and reports whether that was the last.
func deleteAuditPage[T any](tx *gorm.DB, condition string, value T) (done bool, err error) {
	var ids []uuid.UUID
	if err := tx.Model(&models.AuditEntry{}).Where(condition, value).Limit(db.PageSize).Pluck("id", &ids).Error; err != nil {
		return false, fmt.Errorf("looking for entries to remove: %w", err)
	}
	return len(ids) < db.PageSize, db.Delete[models.AuditEntry](tx, "id", ids)
}
