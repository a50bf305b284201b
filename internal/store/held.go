package store

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/models"
)

// isHeld is spelled as in the index events_held, so that both databases use it.
const isHeld = "filtered = 'unknown_event_type'"

// HeldEvents sums up an organization's events of one type that went to nobody, because the catalog lacked the type.
type HeldEvents struct {
	EventType       string
	OrgID           uuid.UUID
	OrgExternalID   string
	Count           int
	FirstAt, LastAt time.Time
	// Registered is true if the type is in the catalog now, so that a replay sends the events.
	Registered bool
}

// HeldEvents returns up to limit summaries, the latest first. org, unless nil, leaves out other organizations.
func (s *Store) HeldEvents(ctx context.Context, org *uuid.UUID, limit int) ([]HeldEvents, error) {
	// Postgres has no MIN of UUIDs.
	groups := s.db.UseIndex(s.db.Browse(ctx).Table("events"), "events", "events_held").
		Select("type, org_id, COUNT(*) AS events, MIN(CAST(seq AS text)) AS first_seq, MAX(CAST(seq AS text)) AS last_seq").
		Where(isHeld).Group("type, org_id")
	if org != nil {
		groups = groups.Where("org_id = ?", *org)
	}
	type row struct {
		Type, ExternalID         string
		OrgID, FirstSeq, LastSeq uuid.UUID
		Events                   int
		Registered               bool
	}
	var rows []row
	err := s.db.Browse(ctx).Table("(?) AS held", groups).
		Select("held.*, organizations.external_id, event_types.name IS NOT NULL AS registered").
		Joins("JOIN organizations ON organizations.id = held.org_id AND NOT erasing").
		Joins("LEFT JOIN event_types ON event_types.name = held.type AND NOT retired").
		Order("last_seq DESC").Limit(limit).Find(&rows).Error
	if err != nil {
		return nil, fmt.Errorf("summing up held events: %w", err)
	}
	return collect.Map(rows, func(r row) HeldEvents {
		return HeldEvents{
			EventType: r.Type, OrgID: r.OrgID, OrgExternalID: r.ExternalID, Count: r.Events,
			FirstAt: models.IDTime(r.FirstSeq), LastAt: models.IDTime(r.LastSeq), Registered: r.Registered,
		}
	}), nil
}

// ReleaseHeld stores that events are held no longer. It leaves alone those that another transaction has released.
func ReleaseHeld(tx *gorm.DB, events []*models.Event) error {
	for _, event := range events {
		err := tx.Where(isHeld).Select("filtered", "hidden", "missed_by", "skips", "source", "entity_id").Updates(event).Error
		if err != nil {
			return fmt.Errorf("releasing the held event %s: %w", event.ID, err)
		}
	}
	return nil
}

// ErrCatalogFull means that the catalog may not grow by itself any more.
var ErrCatalogFull = errors.New("the catalog is full")

// AddTypeNames adds bare entries for the names that the catalog lacks, unless it would then have more than limit.
func (s *Store) AddTypeNames(ctx context.Context, names []string, limit int) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		var count int64
		if err := tx.Model(&models.EventType{}).Where("NOT retired").Count(&count).Error; err != nil {
			return fmt.Errorf("counting event types: %w", err)
		}
		if int(count)+len(names) > limit {
			return ErrCatalogFull
		}
		types := collect.Map(names, func(name string) models.EventType { return models.EventType{Name: name, SeededBy: new("")} })
		return addPublishedTypes(tx, types)
	})
}
