package store

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// DeleteOrganization makes an organization unreachable at once: its tokens and secrets
// go, and nothing more is sent. Erase removes the rest.
func (s *Store) DeleteOrganization(ctx context.Context, id uuid.UUID) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		if err := mustHit(liveOrganizations(tx).Where("id = ?", id).Update("erasing", true)); err != nil {
			return err
		}
		if err := remove[models.Token](tx, "org_id", []uuid.UUID{id}); err != nil {
			return err
		}
		return liveEndpoints(tx).Where("org_id = ?", id).Select("deleted_at", "sealed").Updates(&models.Endpoint{DeletedAt: new(s.Now())}).Error
	})
}

// Erasing returns the deleted organizations that still have rows.
func (s *Store) Erasing(ctx context.Context) ([]uuid.UUID, error) {
	var ids []uuid.UUID
	return ids, s.read(ctx).Model(&models.Organization{}).Where("erasing").Pluck("id", &ids).Error
}

// Erase removes every row of a deleted organization, in small steps. If ctx ends first, a later call goes on.
func (s *Store) Erase(ctx context.Context, id uuid.UUID) error {
	for done := false; !done; {
		if err := s.write(ctx, func(tx *gorm.DB) (err error) {
			done, err = eraseStep(tx, id)
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}

func eraseStep(tx *gorm.DB, id uuid.UUID) (done bool, err error) {
	// Another process may have finished, and the id been given to a new organization.
	var orgs []models.Organization
	if err := tx.Clauses(rowLock).Find(&orgs, "id = ? AND erasing", id).Error; err != nil || len(orgs) == 0 {
		return true, err
	}
	var endpoints, seqs []uuid.UUID
	if err := tx.Model(&models.Endpoint{}).Clauses(rowLock).Where("org_id = ?", id).Order("id").Pluck("id", &endpoints).Error; err != nil {
		return false, err
	}
	if err := tx.Model(&models.Event{}).Where("org_id = ?", id).Limit(purgeStep).Pluck("seq", &seqs).Error; err != nil {
		return false, err
	}
	if len(seqs) == 0 {
		if err := remove[models.Endpoint](tx, "org_id", []uuid.UUID{id}); err != nil {
			return false, err
		}
		return true, tx.Delete(&orgs[0]).Error
	}
	byEvent, err := deliveriesOf(tx.Where(unfinished), seqs)
	if err != nil {
		return false, err
	}
	for _, deliveries := range byEvent {
		if err := dismiss(tx, deliveries); err != nil {
			return false, err
		}
	}
	if err := remove[models.Delivery](tx, "event_seq", seqs); err != nil {
		return false, err
	}
	return false, remove[models.Event](tx, "seq", seqs)
}
