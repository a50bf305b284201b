package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// ErrAmbiguous means that an id belongs to records of several organizations.
var ErrAmbiguous = errors.New("several organizations have a record with this id")

// subject is what the text of a search names, apart from events. The zero value is nothing.
type subject struct {
	// If endpoint or replay is set, the search is for its deliveries and for nothing else.
	endpoint, replay *uuid.UUID
	// org and delivery add to the events that have the text as their id or entity.
	org, delivery *uuid.UUID
}

func (found subject) isEndpointOrReplay() bool { return found.endpoint != nil || found.replay != nil }

// subjectOf finds out what a text names within a scope.
func (s *Store) subjectOf(ctx context.Context, scope Scope, text string) (subject, error) {
	ref, _ := models.ParseRef(text)
	if ref.IsZero() {
		return subject{}, nil // it is no id, but can still be an entity
	}
	org, err := s.FindOrganization(ctx, ref)
	switch {
	case err == nil && (scope.AllOrgs || org.ID == scope.OrgID):
		return subject{org: &org.ID}, nil
	case err != nil && !errors.Is(err, ErrNotFound):
		return subject{}, err
	case ref.IsUUID():
		return s.subjectOfUUID(ctx, scope, ref.ID)
	default:
		return s.subjectOfOwnID(ctx, scope, ref.Own)
	}
}

func (s *Store) subjectOfUUID(ctx context.Context, scope Scope, id uuid.UUID) (subject, error) {
	candidates := []struct {
		table   string
		subject subject
	}{
		{"deliveries", subject{delivery: &id}},
		{"endpoints", subject{endpoint: &id}},
		{"replays", subject{replay: &id}},
	}
	for _, candidate := range candidates {
		found, err := exists(scope.restrictUnindexed(s.db.Browse(ctx).Table(candidate.table)).Where("id = ?", id))
		if err != nil {
			return subject{}, err
		}
		if found {
			return candidate.subject, nil
		}
	}
	return subject{}, nil
}

// subjectOfOwnID takes the text for an endpoint's own id only if no event has it, so that an endpoint never hides an entity.
func (s *Store) subjectOfOwnID(ctx context.Context, scope Scope, ownID string) (subject, error) {
	for _, query := range s.eventsNamed(ctx, scope, ownID) {
		if found, err := exists(query); err != nil || found {
			return subject{}, err
		}
	}
	var ids []uuid.UUID
	query := s.db.UseIndex(scope.restrict(liveEndpoints(s.db.Browse(ctx))), "endpoints", "endpoints_external_id")
	if err := query.Where("external_id = ? AND "+hasOwnID, ownID).Limit(2).Pluck("id", &ids).Error; err != nil {
		return subject{}, fmt.Errorf("looking for endpoints by their own id: %w", err)
	}
	switch len(ids) {
	case 0:
		return subject{}, nil
	case 1:
		return subject{endpoint: &ids[0]}, nil
	default:
		return subject{}, ErrAmbiguous
	}
}

func exists(query *gorm.DB) (bool, error) {
	var found []uuid.UUID
	if result := query.Limit(1).Pluck("id", &found); result.Error != nil {
		return false, fmt.Errorf("searching %s: %w", result.Statement.Table, result.Error)
	}
	return len(found) > 0, nil
}

// eventsNamed returns queries, one for each index, for the events that have text as their entity_id, own id, UUID or message id.
// The conditions repeat those of the partial indexes, so that both databases use them.
func (s *Store) eventsNamed(ctx context.Context, scope Scope, text string) []*gorm.DB {
	byEntity := scope.restrictUnindexed(s.eventsBy(ctx, "events_entity")).Where("entity_id = ? AND entity_id <> ''", text)
	queries := []*gorm.DB{byEntity}
	// A format that sends {message_id} may put a prefix before it.
	if seq := models.ParseBase62(text[max(len(text)-models.Base62Length, 0):]); seq != uuid.Nil {
		queries = append(queries, scope.restrictUnindexed(s.db.Browse(ctx).Model(&models.Event{})).Where("seq = ?", seq))
	}
	ref, err := models.ParseRef(text)
	switch {
	case err != nil:
		return queries
	case ref.IsUUID() || !scope.AllOrgs:
		return append(queries, s.eventsWithID(ctx, scope, ref.Within(scope.OrgID))...)
	default:
		return append(queries, scope.restrict(s.eventsBy(ctx, "events_external_id")).Where("external_id = ? AND "+hasOwnID, text))
	}
}

// eventsWithID returns queries for the events with a UUID. An organization has at most one.
func (s *Store) eventsWithID(ctx context.Context, scope Scope, id uuid.UUID) []*gorm.DB {
	if !scope.AllOrgs {
		return []*gorm.DB{scope.restrict(s.eventsBy(ctx, "events_id")).Where("id = ?", id)}
	}
	return []*gorm.DB{
		// An id of our making is also the event's key.
		scope.restrict(s.db.Browse(ctx).Model(&models.Event{})).Where("seq = ? AND id = ?", id, id),
		scope.restrict(s.eventsBy(ctx, "events_given_id")).Where("id = ? AND id <> seq", id),
	}
}

func (s *Store) eventsBy(ctx context.Context, index string) *gorm.DB {
	return s.db.UseIndex(s.db.Browse(ctx).Model(&models.Event{}), "events", index)
}

// shownEntity is the id that Event.Entity returns, in SQL.
const shownEntity = "COALESCE(NULLIF(entity_id, ''), NULLIF(external_id, ''), CAST(events.id AS text))"
