package service

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/models"
)

// EventTypes returns the types that the caller's organization can get, by name. A caller
// that names no organization, or one that is still to be created, gets the public types.
func (s *Service) EventTypes(ctx context.Context, caller Caller) ([]models.EventType, error) {
	if caller.OrgID == uuid.Nil {
		return s.PublicEventTypes(ctx)
	}
	org, err := s.store.Organization(ctx, caller.OrgID)
	if err != nil {
		return nil, missing("organization", err)
	}
	return s.typesFor(ctx, org)
}

// PublicEventTypes returns the types that every organization can get.
func (s *Service) PublicEventTypes(ctx context.Context) ([]models.EventType, error) {
	return s.typesFor(ctx, &models.Organization{})
}

func (s *Service) typesFor(ctx context.Context, org *models.Organization) ([]models.EventType, error) {
	types, err := s.store.EventTypes(ctx)
	return slices.DeleteFunc(types, func(t models.EventType) bool { return routing.Screen(org, &t) != "" }), err
}

// AllEventTypes returns the whole catalog, with internal and restricted types.
func (s *Service) AllEventTypes(ctx context.Context, caller Caller) ([]models.EventType, error) {
	if err := caller.mustManage(); err != nil {
		return nil, err
	}
	return s.store.EventTypes(ctx)
}

// PutEventType adds a type to the catalog, or replaces it. A nil EntityID keeps the stored one,
// so that a program which does not know of it cannot change what receivers get.
func (s *Service) PutEventType(ctx context.Context, caller Caller, t *models.EventType) error {
	t.Retired = false
	return s.putEventType(ctx, caller, t)
}

func (s *Service) putEventType(ctx context.Context, caller Caller, t *models.EventType) error {
	err := firstError(caller.mustManage(), fieldError("name", routing.CheckTypeName(t.Name)), checkText("description", t.Description, maxDescription),
		checkLine("group", t.Group, maxName), checkLine("source", t.Source, maxName), checkLine("audience", t.Audience, maxName))
	switch {
	case err != nil:
		return err
	case models.IsNotice(t.Name):
		return Invalid("name", "is the type of one of Postrider's own notices; choose another")
	case t.Schema != nil:
		if err := schema.Check(t.Schema); err != nil {
			return fieldError("schema", err)
		}
	}
	if t.EntityID != nil && *t.EntityID != "" {
		if err := profile.CheckEntityID(*t.EntityID); err != nil {
			return fieldError("entity_id", err)
		}
	}
	t.SeededBy = new("")
	return s.change(ctx, caller, models.AuditEventTypePut, t.Name, func(ctx context.Context) error { return s.store.PutEventType(ctx, t) })
}

// RetireEventType takes a type out of the catalog. Its events are then accepted and sent to nobody.
func (s *Service) RetireEventType(ctx context.Context, caller Caller, name string) error {
	if err := firstError(caller.mustManage(), checkLine("name", name, maxName)); err != nil {
		return err
	}
	err := s.change(ctx, caller, models.AuditEventTypeRetire, name, func(ctx context.Context) error { return s.store.RetireEventType(ctx, name) })
	return missing("event type", err)
}

// checkSubscriptions returns patterns cleaned. Those that the endpoint has already stay
// allowed, so that retiring a type does not make its subscribers impossible to edit.
func (s *Service) checkSubscriptions(ctx context.Context, caller Caller, patterns []string, endpoint *models.Endpoint) ([]string, error) {
	if endpoint.Hidden {
		if slices.ContainsFunc(patterns, func(p string) bool { return !models.IsNotice(p) }) {
			return nil, Invalid("eventTypes", "an endpoint for notices takes only %s and %s; register another for events",
				models.NoticeEndpointDisabled, models.NoticeDeliveryExhausted)
		}
		return slices.Compact(slices.Sorted(slices.Values(patterns))), nil
	}
	if caller.IsAdmin() && slices.ContainsFunc(patterns, models.IsNotice) {
		return nil, Invalid("eventTypes", "notices need an endpoint of their own, registered without X-Org-Id")
	}
	types, err := s.EventTypes(ctx, caller)
	if err != nil {
		return nil, err
	}
	names := slices.Clone(endpoint.EventTypes)
	for _, t := range types {
		names = append(names, t.Name)
	}
	if !s.AcceptsUnknownTypes() {
		clean, err := routing.CheckPatterns(patterns, names)
		return clean, fieldError("eventTypes", err)
	}
	// A type that is kept from this organization passes as an unknown one does, so that nothing reveals it.
	clean, err := routing.CleanPatterns(patterns, names)
	if slices.ContainsFunc(clean, models.IsNotice) {
		return nil, Invalid("eventTypes", "names one of Postrider's own notices, which only an admin's endpoint for notices gets")
	}
	return clean, fieldError("eventTypes", err)
}
