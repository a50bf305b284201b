package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// RecordKind is a kind of record that belongs to an organization. Its value is the name of its table.
type RecordKind string

// The kinds of records that have an owner.
const (
	RecordEvent    RecordKind = "events"
	RecordDelivery RecordKind = "deliveries"
	RecordEndpoint RecordKind = "endpoints"
	RecordReplay   RecordKind = "replays"
)

// OwnerOf returns the organization of any record, hidden or not, or ErrNotFound. Publishers choose the UUIDs of events,
// so several organizations may have one: that is ErrAmbiguous, unless preferred is among them.
func (s *Store) OwnerOf(ctx context.Context, kind RecordKind, id, preferred uuid.UUID) (uuid.UUID, error) {
	everywhere := Scope{AllOrgs: true, Admin: true}
	queries := []*gorm.DB{everywhere.restrict(s.db.Browse(ctx).Table(string(kind))).Where("id = ?", id)}
	if kind == RecordEvent {
		queries = slices.Concat(s.eventsWithID(ctx, everywhere.only(preferred), id), s.eventsWithID(ctx, everywhere, id))
	}
	var owners []uuid.UUID
	for _, query := range queries {
		var found []uuid.UUID
		if err := query.Limit(2).Pluck("org_id", &found).Error; err != nil {
			return uuid.Nil, fmt.Errorf("looking for %s in %s: %w", id, kind, err)
		}
		if slices.Contains(found, preferred) {
			return preferred, nil
		}
		owners = append(owners, found...)
	}
	switch len(owners) {
	case 0:
		return uuid.Nil, ErrNotFound
	case 1:
		return owners[0], nil
	default:
		return uuid.Nil, ErrAmbiguous
	}
}

// OrganizationsByID returns those of the organizations that exist.
func (s *Store) OrganizationsByID(ctx context.Context, ids []uuid.UUID) (map[uuid.UUID]*models.Organization, error) {
	var orgs []*models.Organization
	if err := liveOrganizations(s.db.Browse(ctx)).Find(&orgs, "id IN ?", db.In(ids)).Error; err != nil {
		return nil, fmt.Errorf("reading organizations: %w", err)
	}
	return collect.By(orgs, func(org *models.Organization) uuid.UUID { return org.ID }), nil
}
