package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// DeleteOrganization makes an organization unreachable at once: its tokens and secrets
// are removed, and nothing more is sent. Erase removes the rest.
func (s *Store) DeleteOrganization(ctx context.Context, id uuid.UUID) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		org, err := lockOrganization(tx, id)
		if err != nil {
			return err
		}
		// The entry outlives the organization, so it is the server's, and keeps only the ids.
		describe(tx, owner{}, fields{"external_id": plain(org.ExternalID)}, nil)
		if err := db.MustAffect(liveOrganizations(tx).Where("id = ?", id).Update("erasing", true)); err != nil {
			return err
		}
		if err := db.Delete[models.Token](tx, "org_id", []uuid.UUID{id}); err != nil {
			return err
		}
		deleted := &models.Endpoint{DeletedAt: new(s.Now())}
		return liveEndpoints(tx).Where("org_id = ?", id).Select("deleted_at", "sealed", "url").Updates(deleted).Error
	})
}

// Erasing returns the deleted organizations that still have rows.
func (s *Store) Erasing(ctx context.Context) ([]uuid.UUID, error) {
	var ids []uuid.UUID
	if err := s.db.Read(ctx).Model(&models.Organization{}).Where("erasing").Pluck("id", &ids).Error; err != nil {
		return nil, fmt.Errorf("looking for deleted organizations: %w", err)
	}
	return ids, nil
}

// Dequeue takes unfinished deliveries out of the delivery queue, in the transaction that is about to remove them.
type Dequeue func(tx *gorm.DB, deliveries []*models.Delivery) error

// Erase removes every row of a deleted organization, a page at a time. If it is interrupted, a later call goes on.
func (s *Store) Erase(ctx context.Context, id uuid.UUID, dequeue Dequeue) error {
	for done := false; !done; {
		err := s.db.Write(ctx, func(tx *gorm.DB) (err error) {
			done, err = erasePage(tx, id, dequeue)
			return err
		})
		if err != nil {
			return fmt.Errorf("erasing organization %s: %w", id, err)
		}
		background.Advance(ctx)
	}
	return nil
}

func erasePage(tx *gorm.DB, id uuid.UUID, dequeue Dequeue) (done bool, err error) {
	org, err := take[models.Organization](tx.Clauses(db.RowLock).Where("erasing"), id)
	if errors.Is(err, ErrNotFound) {
		return true, nil // another process has finished, and the id may belong to a new organization by now
	}
	if err != nil {
		return false, err
	}
	var locked, seqs []uuid.UUID
	if err := tx.Model(&models.Endpoint{}).Clauses(db.RowLock).Where("org_id = ?", id).Order("id").Pluck("id", &locked).Error; err != nil {
		return false, err
	}
	if err := tx.Model(&models.Event{}).Where("org_id = ?", id).Limit(purgePage).Pluck("seq", &seqs).Error; err != nil {
		return false, err
	}
	if len(seqs) == 0 {
		if done, err := deleteAuditPage(tx, "org_id = ?", id); err != nil || !done {
			return false, err
		}
		if err := db.Delete[models.Endpoint](tx, "org_id", []uuid.UUID{id}); err != nil {
			return false, err
		}
		return true, tx.Delete(org).Error
	}
	byEvent, err := DeliveriesOf(tx.Where(Unfinished), seqs)
	if err != nil {
		return false, err
	}
	unfinished := slices.Concat(slices.Collect(maps.Values(byEvent))...)
	for page := range slices.Chunk(unfinished, db.PageSize) {
		if err := dequeue(tx, page); err != nil {
			return false, err
		}
	}
	if err := db.Delete[models.Delivery](tx, "event_seq", seqs); err != nil {
		return false, err
	}
	return false, db.Delete[models.Event](tx, "seq", seqs)
}
