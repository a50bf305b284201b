package service

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// AuditFilter narrows the audit log.
type AuditFilter struct {
	// TargetID is a record's UUID or own id, or an event type's name.
	TargetID     string
	Since, Until *time.Time
}

// Audit lists who changed the organization's records. An admin or a backend that names no organization also gets
// the changes to what belongs to the whole server.
func (s *Service) Audit(ctx context.Context, caller Caller, filter AuditFilter, page Page) (List[models.AuditEntry], error) {
	if caller.Role == models.RolePublisher {
		return List[models.AuditEntry]{}, Refuse(CodeForbidden, "a publisher token can only publish")
	}
	targets, err := s.auditTargets(ctx, caller, filter.TargetID)
	if err != nil {
		return List[models.AuditEntry]{}, err
	}
	atHome := caller.OrgID == uuid.Nil || caller.OrgID == s.defaultOrg
	query := store.AuditQuery{
		Targets: targets, Since: filter.Since, Until: filter.Until,
		ServerWide: caller.Manages() && caller.NamedOrgID() == nil && atHome,
	}
	return paged(page, func(p store.Page) (store.Listing[models.AuditEntry], error) {
		return s.store.Audit(ctx, caller.scope(), query, p)
	})
}

// auditTargets returns the ids under which the log may have the record that text names.
func (s *Service) auditTargets(ctx context.Context, caller Caller, text string) ([]string, error) {
	if text == "" {
		return nil, nil
	}
	ref, err := ParseRef("target_id", text)
	if err != nil {
		return nil, err
	}
	targets := []string{text, s.EventID(caller, ref).String()}
	if ref.IsUUID() {
		return targets, nil
	}
	endpoints, err := s.store.EndpointsWithOwnID(ctx, caller.scope(), ref.Own)
	if err != nil {
		return nil, err
	}
	if len(endpoints) > 0 && caller.allOrgs {
		return nil, ownIDAcrossOrgs("target_id")
	}
	for _, id := range endpoints {
		targets = append(targets, id.String())
	}
	org, err := s.store.FindOrganization(ctx, ref)
	if err == nil {
		targets = append(targets, org.ID.String())
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	return targets, nil
}
