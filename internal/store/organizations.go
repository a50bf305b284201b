package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

func liveOrganizations(query *gorm.DB) *gorm.DB {
	return query.Model(&models.Organization{}).Where("NOT erasing")
}

func organizationSeq(o *models.Organization) uuid.UUID { return o.Seq }

// DefaultOrganization returns the organization that the admin acts as, and creates it the first time.
func (s *Store) DefaultOrganization(ctx context.Context) (*models.Organization, error) {
	var org models.Organization
	err := s.db.Write(ctx, func(tx *gorm.DB) error {
		id := models.NewID()
		first := &models.Organization{ID: id, Seq: id, Name: "Default", IsDefault: true}
		if err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(first).Error; err != nil {
			return err
		}
		return tx.Where("is_default").Take(&org).Error
	})
	if err != nil {
		return nil, fmt.Errorf("creating the default organization: %w", err)
	}
	return &org, nil
}

// CreateOrganization stores org, or returns ErrExists.
func (s *Store) CreateOrganization(ctx context.Context, org *models.Organization) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		result := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(org)
		if result.Error == nil && result.RowsAffected == 0 {
			return ErrExists
		}
		return result.Error
	})
}

// Organization returns one organization.
func (s *Store) Organization(ctx context.Context, id uuid.UUID) (*models.Organization, error) {
	return take[models.Organization](liveOrganizations(s.db.Read(ctx)), id)
}

// Organizations lists all organizations.
func (s *Store) Organizations(ctx context.Context, page Page) (Listing[models.Organization], error) {
	return list(liveOrganizations(s.db.Browse(ctx)), "seq", page, organizationSeq)
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// SearchOrganizations lists the organizations whose id is text, or whose name contains it in any case.
func (s *Store) SearchOrganizations(ctx context.Context, text string, page Page) (Listing[models.Organization], error) {
	query := liveOrganizations(s.db.Browse(ctx))
	if id, err := uuid.Parse(text); err == nil {
		query = query.Where("id = ?", id)
	} else {
		query = query.Where("LOWER(name) LIKE LOWER(?) ESCAPE '!'", "%"+likeEscaper.Replace(text)+"%")
	}
	return list(query, "seq", page, organizationSeq)
}

func lockOrganization(tx *gorm.DB, id uuid.UUID) (*models.Organization, error) {
	return take[models.Organization](liveOrganizations(tx).Clauses(db.RowLock), id)
}

// UpdateOrganization stores what change does to an organization's name and audiences.
func (s *Store) UpdateOrganization(ctx context.Context, id uuid.UUID, change func(*models.Organization)) (*models.Organization, error) {
	var org *models.Organization
	err := s.db.Write(ctx, func(tx *gorm.DB) (err error) {
		org, err = lockOrganization(tx, id)
		if err != nil {
			return err
		}
		change(org)
		return tx.Select("name", "audiences", "updated_at").Updates(org).Error
	})
	return org, err
}

// InstallationID returns the default organization's id, which tells this database's workflows from another's. It changes nothing.
func InstallationID(reader *gorm.DB) (uuid.UUID, error) {
	var org models.Organization
	if err := reader.Select("id").Where("is_default").Take(&org).Error; err != nil {
		return uuid.Nil, fmt.Errorf("reading the default organization: %w", err)
	}
	return org.ID, nil
}
