package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// SeedCatalog adds the types that the database has never had, and so undoes nothing that an admin did.
func (s *Store) SeedCatalog(ctx context.Context, types []models.EventType) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return db.Insert(tx.Clauses(clause.OnConflict{DoNothing: true}), slices.Clone(types))
	})
}

// EventTypes returns the types that are not retired, by name.
func (s *Store) EventTypes(ctx context.Context) ([]models.EventType, error) {
	var types []models.EventType
	if err := s.db.Read(ctx).Where("NOT retired").Find(&types).Error; err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	// Not ORDER BY, which follows Postgres's locale.
	slices.SortFunc(types, func(a, b models.EventType) int { return strings.Compare(a.Name, b.Name) })
	return types, nil
}

// PutEventType adds or replaces a type.
func (s *Store) PutEventType(ctx context.Context, eventType *models.EventType) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(eventType).Error
	})
}

// RetireEventType takes a type out of the catalog.
func (s *Store) RetireEventType(ctx context.Context, name string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return db.MustAffect(tx.Model(&models.EventType{}).Where("name = ? AND NOT retired", name).Update("retired", true))
	})
}
