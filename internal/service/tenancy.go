package service

import (
	"context"
	"errors"
	"fmt"
	"slices"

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

// AcrossOrgs returns a caller whose lists span all organizations. It is for lists only.
func (c Caller) AcrossOrgs() (Caller, error) {
	if !c.Manages() {
		return Caller{}, Refuse(CodeForbidden, "all_orgs needs an admin or backend token")
	}
	if !c.named.Ref.IsZero() {
		return Caller{}, Invalid("all_orgs", "contradicts %s, which names one organization; send only one of them", c.named.Field)
	}
	c.allOrgs = true
	return c, nil
}

// RecordKind is a kind of record that belongs to an organization.
type RecordKind = store.RecordKind

// The kinds of records that have an owner.
const (
	RecordEvent    = store.RecordEvent
	RecordDelivery = store.RecordDelivery
	RecordEndpoint = store.RecordEndpoint
	RecordReplay   = store.RecordReplay
)

// EnterOwner has an admin whose request names no organization act as the one that has a record.
// The organization that the admin already acts as comes first. Any other caller, or an unknown id, changes nothing.
func (s *Service) EnterOwner(ctx context.Context, caller Caller, kind RecordKind, id uuid.UUID) (Caller, error) {
	if !caller.IsAdmin() || !caller.named.Ref.IsZero() {
		return caller, nil
	}
	owner, err := s.store.OwnerOf(ctx, kind, id, caller.OrgID)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return caller, nil
	case errors.Is(err, store.ErrAmbiguous):
		return caller, Refuse(CodeConflict, "several organizations have an event with this id; name one with X-Org-Id, or search all with q")
	case err != nil:
		return caller, fmt.Errorf("finding the record's organization: %w", err)
	}
	caller.OrgID = owner
	caller.allOrgs = false
	return caller, nil
}

// OrganizationsOf returns the organizations of rows, by id. It leaves out those that the caller may not see, and deleted ones.
func (s *Service) OrganizationsOf(ctx context.Context, caller Caller, ids []uuid.UUID) (map[uuid.UUID]*models.Organization, error) {
	if !caller.Manages() {
		ids = slices.DeleteFunc(slices.Clone(ids), func(id uuid.UUID) bool { return id != caller.OrgID })
	}
	return s.store.OrganizationsByID(ctx, ids)
}
