package service

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// OrgName is a place in a request that names an organization.
type OrgName struct {
	// Field is the place, as the API spells it.
	Field string
	Ref   models.Ref
	// InHeader selects the statuses that go with a header: 403 if it is another's, and 404 if it is unknown.
	InHeader bool
}

// Named returns how the request names its organization. Its Ref is zero if it names none.
func (c Caller) Named() OrgName { return c.named }

// NamedOrgID returns the organization that the request has named and entered, or nil.
func (c Caller) NamedOrgID() *uuid.UUID {
	if c.named.Ref.IsZero() {
		return nil
	}
	return &c.OrgID
}

// Name notes that a request names an organization. It refuses a name that contradicts the token or an earlier name.
// It reads no record unless it must compare a UUID with an own id.
func (s *Service) Name(ctx context.Context, caller Caller, name OrgName) (Caller, error) {
	settled := caller.named.Ref
	if caller.Role == models.RoleOrg {
		settled = models.RefTo(caller.OrgID)
	}
	if settled.IsZero() {
		caller.named = name
		return caller, nil
	}
	same, err := s.sameOrganization(ctx, settled, name.Ref)
	switch {
	case err != nil || same:
		return caller, err
	case caller.Role != models.RoleOrg:
		return caller, Invalid(name.Field, "names another organization than %s does; send only one of them", caller.named.Field)
	case name.InHeader:
		return caller, Refuse(CodeForbidden, "an org token cannot act as another organization; leave out %s", name.Field)
	default:
		return caller, Invalid(name.Field, "names another organization than this token's; leave it out")
	}
}

func (s *Service) sameOrganization(ctx context.Context, first, second models.Ref) (bool, error) {
	if first.IsUUID() == second.IsUUID() {
		return first.Within(uuid.Nil) == second.Within(uuid.Nil), nil
	}
	org, err := s.store.FindOrganization(ctx, first)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil && org.HasRef(second), err
}

// Enter has the caller act as the organization that its request has named, if any. With mayCreate and the operator's
// consent that organization need not exist: OrgID is then zero, until a call that has checked its input creates it.
func (s *Service) Enter(ctx context.Context, caller Caller, mayCreate bool) (Caller, error) {
	name := caller.named
	if name.Ref.IsZero() || caller.entered {
		return caller, nil
	}
	caller.entered = true
	org, err := s.store.FindOrganization(ctx, name.Ref)
	switch {
	case err == nil:
		caller.OrgID = org.ID
		return caller, nil
	case !errors.Is(err, store.ErrNotFound):
		return caller, err
	case mayCreate && s.config.Ingester.CreatesOrgs():
		caller.OrgID = uuid.Nil
		return caller, nil
	default:
		return caller, unknownOrganization(name)
	}
}

func unknownOrganization(name OrgName) error {
	if name.InHeader {
		return Refuse(CodeNotFound, "there is no such organization: %s %s", name.Field, ingest.UnknownOrganization)
	}
	return Invalid(name.Field, ingest.UnknownOrganization)
}

// createEntered creates the organization that the caller has entered, if it does not exist yet.
func (s *Service) createEntered(ctx context.Context, caller Caller) (Caller, error) {
	if caller.OrgID != uuid.Nil || !caller.entered {
		return caller, nil
	}
	org, _, err := s.PutOrganization(ctx, caller, caller.named.Ref, OrganizationInput{})
	if err != nil {
		return caller, fmt.Errorf("creating the organization: %w", err)
	}
	s.config.Log.InfoContext(ctx, "a request created an organization", "org_id", org.PlatformID())
	caller.OrgID = org.ID
	return caller, nil
}

// ActAs has an admin act as an organization. Any other caller may name only its own.
func (s *Service) ActAs(ctx context.Context, caller Caller, org uuid.UUID) (Caller, error) {
	if org == caller.OrgID {
		return caller, nil
	}
	if !caller.IsAdmin() {
		return Caller{}, Refuse(CodeForbidden, "only an admin may act as another organization")
	}
	_, err := s.store.Organization(ctx, org)
	caller.OrgID = org
	return caller, missing("organization", err)
}
