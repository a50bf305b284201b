package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// SeedCatalog adds the types that the database has never had, and so undoes nothing that an admin did.
// A type that it has had gains only its EntityID, if nobody has given it one.
func (s *Store) SeedCatalog(ctx context.Context, types []models.EventType) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		if err := db.Insert(tx.Clauses(clause.OnConflict{DoNothing: true}), slices.Clone(types)); err != nil {
			return err
		}
		for _, t := range types {
			if t.EntityID == nil {
				continue
			}
			unsaid := tx.Model(&models.EventType{}).Where("name = ? AND entity_id IS NULL AND (seeded_by IS NULL OR seeded_by = ?)", t.Name, t.SeededBy)
			if err := unsaid.UpdateColumn("entity_id", t.EntityID).Error; err != nil {
				return fmt.Errorf("giving %s its entity_id: %w", t.Name, err)
			}
		}
		return nil
	})
}

// EventTypes returns the types that are not retired, by name.
func (s *Store) EventTypes(ctx context.Context) ([]models.EventType, error) {
	return readEventTypes(s.db.Read(ctx).Where("NOT retired"))
}

// EventTypesEver returns the types by name, the retired ones too.
func (s *Store) EventTypesEver(ctx context.Context) ([]models.EventType, error) {
	return readEventTypes(s.db.Read(ctx))
}

func readEventTypes(query *gorm.DB) ([]models.EventType, error) {
	var types []models.EventType
	if err := query.Find(&types).Error; err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	// Not ORDER BY, which follows Postgres's locale.
	slices.SortFunc(types, func(a, b models.EventType) int { return strings.Compare(a.Name, b.Name) })
	return types, nil
}

// PutEventType adds or replaces a type. If its EntityID or Deprecated is nil, it gets the one that is stored.
func (s *Store) PutEventType(ctx context.Context, eventType *models.EventType) error {
	columns := []string{"description", "group_name", "data_schema", "source", "audience", "internal", "seeded_by", "retired", "updated_at", "deprecated", "registered_at"}
	if eventType.EntityID != nil {
		columns = append(columns, "entity_id")
	}
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		before, err := lockEventType(tx, eventType.Name)
		if err != nil {
			return err
		}
		eventType.RegisteredAt = new(s.Now())
		if before != nil {
			eventType.RegisteredAt = cmp.Or(before.RegisteredAt, eventType.RegisteredAt)
			eventType.Deprecated = cmp.Or(eventType.Deprecated, before.Deprecated)
		}
		if err := db.Upsert(tx, []*models.EventType{eventType}, "name", columns...); err != nil {
			return err
		}
		var stored models.EventType
		if err := tx.Select("entity_id").Take(&stored, "name = ?", eventType.Name).Error; err != nil {
			return fmt.Errorf("reading the type's entity_id: %w", err)
		}
		eventType.EntityID = stored.EntityID
		describe(tx, owner{}, eventTypeFields(before), eventTypeFields(eventType))
		return nil
	})
}

// lockEventType returns a type, retired or not, or nil if the catalog has never had it.
func lockEventType(tx *gorm.DB, name string) (*models.EventType, error) {
	types, err := readEventTypes(tx.Clauses(db.RowLock).Where("name = ?", name))
	if err != nil || len(types) == 0 {
		return nil, err
	}
	return &types[0], nil
}

// addPublishedTypes adds those of types that the catalog has never had, for a publish.
func addPublishedTypes(tx *gorm.DB, types []models.EventType) error {
	var entries []models.AuditEntry
	for _, t := range types {
		result := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&t)
		if result.Error != nil {
			return fmt.Errorf("adding the event type %s: %w", t.Name, result.Error)
		}
		if result.RowsAffected > 0 {
			entries = append(entries, models.AuditEntry{
				Actor: models.ActorPublish, Action: models.AuditEventTypePut, TargetID: t.Name, Changes: compare(nil, eventTypeFields(&t)),
			})
		}
	}
	return AddAudit(tx, entries...)
}

// RetireEventType takes a type out of the catalog.
func (s *Store) RetireEventType(ctx context.Context, name string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		before, err := lockEventType(tx, name)
		if err != nil {
			return err
		}
		describe(tx, owner{}, eventTypeFields(before), nil)
		return db.MustAffect(tx.Model(&models.EventType{}).Where("name = ? AND NOT retired", name).Update("retired", true))
	})
}

// ForgetEventType removes one type, retired or not, as if the catalog had never had it.
func (s *Store) ForgetEventType(ctx context.Context, name string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		before, err := lockEventType(tx, name)
		if err != nil {
			return err
		}
		describe(tx, owner{}, eventTypeFields(before), nil)
		return db.MustAffect(tx.Delete(&models.EventType{}, "name = ?", name))
	})
}

// ForgetEventTypes removes types as if the catalog had never had them, so that a profile can add them again.
// It is for the operator's command line.
func (s *Store) ForgetEventTypes(ctx context.Context, names []string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		for page := range slices.Chunk(names, db.PageSize) {
			if err := forgetEventTypes(tx, page); err != nil {
				return err
			}
		}
		return nil
	})
}

func forgetEventTypes(tx *gorm.DB, names []string) error {
	types, err := readEventTypes(tx.Clauses(db.RowLock).Where("name IN ?", db.In(names)))
	if err != nil {
		return err
	}
	if err := tx.Where("name IN ?", db.In(names)).Delete(&models.EventType{}).Error; err != nil {
		return fmt.Errorf("removing event types: %w", err)
	}
	return AddAudit(tx, collect.Map(types, func(t models.EventType) models.AuditEntry {
		return models.AuditEntry{
			Actor: models.ActorOperator, Action: models.AuditEventTypePrune, TargetID: t.Name, Changes: compare(eventTypeFields(&t), nil),
		}
	})...)
}

// HasEventsOfType reports whether any organization has a stored event of a type.
func (s *Store) HasEventsOfType(ctx context.Context, name string) (bool, error) {
	// By way of the organizations, because the index of events' types starts with theirs.
	const hasEvent = "EXISTS (SELECT 1 FROM events WHERE events.org_id = organizations.id AND events.type = ?)"
	var orgs []uuid.UUID
	if err := s.db.Read(ctx).Model(&models.Organization{}).Where(hasEvent, name).Limit(1).Pluck("id", &orgs).Error; err != nil {
		return false, fmt.Errorf("looking for events of the type %s: %w", name, err)
	}
	return len(orgs) > 0, nil
}

// Subscriptions returns every organization's endpoints, oldest first, with only their ids, formats and event types.
func (s *Store) Subscriptions(ctx context.Context) ([]models.Endpoint, error) {
	var endpoints []models.Endpoint
	if err := liveEndpoints(s.db.Read(ctx)).Select("id", "org_id", "format", "event_types").Order("id").Find(&endpoints).Error; err != nil {
		return nil, fmt.Errorf("reading the endpoints' subscriptions: %w", err)
	}
	return endpoints, nil
}
