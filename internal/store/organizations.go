package store

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/models"
)

func liveOrganizations(db *gorm.DB) *gorm.DB {
	return db.Model(&models.Organization{}).Where("NOT erasing")
}

// DefaultOrganization returns the organization that the admin acts as, and makes it the first time.
func (s *Store) DefaultOrganization(ctx context.Context) (*models.Organization, error) {
	var org models.Organization
	return &org, s.write(ctx, func(tx *gorm.DB) error {
		id := models.NewID()
		first := &models.Organization{ID: id, Seq: id, Name: "Default", IsDefault: true}
		if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(first).Error; err != nil {
			return err
		}
		return tx.Where("is_default").Take(&org).Error
	})
}

// CreateOrganization stores org, or returns ErrExists.
func (s *Store) CreateOrganization(ctx context.Context, org *models.Organization) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		result := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(org)
		if result.Error == nil && result.RowsAffected == 0 {
			return ErrExists
		}
		return result.Error
	})
}

// Organization returns one organization.
func (s *Store) Organization(ctx context.Context, id uuid.UUID) (*models.Organization, error) {
	var org models.Organization
	return &org, liveOrganizations(s.read(ctx)).Take(&org, "id = ?", id).Error
}

// Organizations lists all organizations.
func (s *Store) Organizations(ctx context.Context, page Page) (Listing[models.Organization], error) {
	return list(liveOrganizations(s.read(ctx)), "seq", page, func(o *models.Organization) uuid.UUID { return o.Seq })
}

func lockOrganization(tx *gorm.DB, id uuid.UUID) (*models.Organization, error) {
	var org models.Organization
	return &org, liveOrganizations(tx).Clauses(rowLock).Take(&org, "id = ?", id).Error
}

// UpdateOrganization stores what change does to an organization's name and audiences.
func (s *Store) UpdateOrganization(ctx context.Context, id uuid.UUID, change func(*models.Organization)) (*models.Organization, error) {
	var org *models.Organization
	err := s.write(ctx, func(tx *gorm.DB) (err error) {
		if org, err = lockOrganization(tx, id); err != nil {
			return err
		}
		change(org)
		return tx.Select("name", "audiences", "updated_at").Updates(org).Error
	})
	return org, err
}
