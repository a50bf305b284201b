package store

import (
	"context"
	"fmt"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

func liveOrganizations(query *gorm.DB) *gorm.DB {
	return query.Model(&models.Organization{}).Where("NOT erasing")
}

// hasOwnID is spelled as in the indexes on own ids, so that both databases use them.
const hasOwnID = "external_id <> ''"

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
		describe(tx, owner{OrgID: &org.ID}, nil, organizationFields(org))
		result := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(org)
		if result.Error == nil && result.RowsAffected == 0 {
			return ErrExists
		}
		return result.Error
	})
}

// AddOrganizations stores those of orgs whose ids are not taken, for a publish.
func (s *Store) AddOrganizations(ctx context.Context, orgs []*models.Organization) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		if err := db.Insert(tx.Clauses(clause.OnConflict{DoNothing: true}), orgs); err != nil {
			return err
		}
		// One that another request has just created has another Seq.
		var added []*models.Organization
		if err := tx.Find(&added, "seq IN ?", db.In(collect.Map(orgs, organizationSeq))).Error; err != nil {
			return fmt.Errorf("reading the new organizations: %w", err)
		}
		return AddAudit(tx, collect.Map(added, func(org *models.Organization) models.AuditEntry {
			return models.AuditEntry{
				OrgID: &org.ID, Actor: models.ActorPublish, Action: models.AuditOrganizationCreate,
				TargetID: org.ID.String(), Changes: compare(nil, organizationFields(org)),
			}
		})...)
	})
}

// FindOrganization returns the organization that ref names.
func (s *Store) FindOrganization(ctx context.Context, ref models.Ref) (*models.Organization, error) {
	if ref.IsUUID() {
		return s.Organization(ctx, ref.ID)
	}
	var org models.Organization
	if err := liveOrganizations(s.db.Read(ctx)).Take(&org, "external_id = ? AND "+hasOwnID, ref.Own).Error; err != nil {
		return nil, fmt.Errorf("reading an organization by its own id: %w", err)
	}
	return &org, nil
}

// Organization returns one organization.
func (s *Store) Organization(ctx context.Context, id uuid.UUID) (*models.Organization, error) {
	return take[models.Organization](liveOrganizations(s.db.Read(ctx)), id)
}

// Organizations lists all organizations, or only that with this id unless it is nil.
func (s *Store) Organizations(ctx context.Context, only *uuid.UUID, page Page) (Listing[models.Organization], error) {
	return list(narrow(liveOrganizations(s.db.Browse(ctx)), "id", only), "seq", page, organizationSeq)
}

// Customers is Organizations without the default one.
func (s *Store) Customers(ctx context.Context, only *uuid.UUID, page Page) (Listing[models.Organization], error) {
	return list(narrow(liveOrganizations(s.db.Browse(ctx)).Where("NOT is_default"), "id", only), "seq", page, organizationSeq)
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// SearchOrganizations lists the organizations whose UUID is text, or whose name or own id contains it in any case.
func (s *Store) SearchOrganizations(ctx context.Context, text string, page Page) (Listing[models.Organization], error) {
	query := liveOrganizations(s.db.Browse(ctx))
	if ref, _ := models.ParseRef(text); ref.IsUUID() {
		query = query.Where("id = ?", ref.ID)
	} else {
		pattern := "%" + likeEscaper.Replace(text) + "%"
		query = query.Where("LOWER(name) LIKE LOWER(?) ESCAPE '!' OR LOWER(external_id) LIKE LOWER(?) ESCAPE '!'", pattern, pattern)
	}
	return list(query, "seq", page, organizationSeq)
}

func lockOrganization(tx *gorm.DB, id uuid.UUID) (*models.Organization, error) {
	return take[models.Organization](liveOrganizations(tx).Clauses(db.RowLock), id)
}

// UpdateOrganization stores what change does to an organization. It returns ErrExists if the new own id is taken.
func (s *Store) UpdateOrganization(ctx context.Context, id uuid.UUID, change func(*models.Organization)) (*models.Organization, error) {
	var org *models.Organization
	err := s.db.Write(ctx, func(tx *gorm.DB) (err error) {
		org, err = lockOrganization(tx, id)
		if err != nil {
			return err
		}
		before := organizationFields(org)
		change(org)
		describe(tx, owner{OrgID: &id}, before, organizationFields(org))
		if err := checkOwnIDIsFree(liveOrganizations(tx), id, org.ExternalID); err != nil {
			return err
		}
		return tx.Select("external_id", "name", "metadata", "audiences", "alert_emails", "updated_at").Updates(org).Error
	})
	return org, err
}

// checkOwnIDIsFree returns ErrExists if another of the records that query finds has this own id.
func checkOwnIDIsFree(query *gorm.DB, id uuid.UUID, ownID string) error {
	if ownID == "" {
		return nil
	}
	var others int64
	if err := query.Where("external_id = ? AND id <> ? AND "+hasOwnID, ownID, id).Count(&others).Error; err != nil {
		return fmt.Errorf("checking that an own id is free: %w", err)
	}
	if others > 0 {
		return ErrExists
	}
	return nil
}

// InstallationID returns the default organization's id, which tells this database's workflows from another's. It changes nothing.
func InstallationID(reader *gorm.DB) (uuid.UUID, error) {
	var org models.Organization
	if err := reader.Select("id").Where("is_default").Take(&org).Error; err != nil {
		return uuid.Nil, fmt.Errorf("reading the default organization: %w", err)
	}
	return org.ID, nil
}
