package service

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	maxAudiences = 50
	// maxOrgName has room for any own id, which is the name unless another is given.
	maxOrgName = models.MaxOwnID * utf8.UTFMax
	// eraseWait is how long a request erases a deleted organization before it leaves the rest to the workers.
	eraseWait = 5 * time.Second
)

// OrganizationInput holds the fields that were sent; the others are nil.
type OrganizationInput struct {
	Name, ExternalID *string
	Metadata         *models.Metadata
	Audiences        *[]string
	AlertEmails      *[]string
	// ImportedID, unless empty, is the id that a new organization had at another service.
	ImportedID string
}

// check holds the input against the organization with this UUID.
func (in OrganizationInput) check(id uuid.UUID) error {
	err := firstError(
		ifSent(in.Metadata, checkMetadata),
		ifSent(in.ExternalID, func(text string) error { return checkExternalID(text, id) }),
		ifSent(in.AlertEmails, checkAlertEmails),
	)
	if err != nil {
		return err
	}
	if in.Name != nil {
		if strings.TrimSpace(*in.Name) == "" {
			return Invalid("name", "is required")
		}
		if err := checkLine("name", *in.Name, maxOrgName); err != nil {
			return err
		}
	}
	if in.Audiences == nil {
		return nil
	}
	if len(*in.Audiences) > maxAudiences {
		return Invalid("audiences", "may have at most %d entries", maxAudiences)
	}
	for _, audience := range *in.Audiences {
		if err := checkLine("audiences", audience, maxName); err != nil {
			return err
		}
	}
	return nil
}

func (in OrganizationInput) apply(org *models.Organization) {
	assign(&org.Name, in.Name)
	assign(&org.ExternalID, in.ExternalID)
	assign(&org.Metadata, in.Metadata)
	assign((*[]string)(&org.Audiences), in.Audiences)
	assign((*[]string)(&org.AlertEmails), in.AlertEmails)
}

// CreateOrganization registers a customer. id, unless nil, is a UUID or an own id that the platform has chosen.
func (s *Service) CreateOrganization(ctx context.Context, caller Caller, id *models.Ref, in OrganizationInput) (*models.Organization, error) {
	var ref models.Ref
	assign(&ref, id)
	if ref.IsUUID() {
		ref.Own = "" // a UUID that is given here goes out in its usual spelling
	}
	if in.Name == nil && ref.Own == "" {
		in.Name = in.ExternalID
	}
	if in.Name == nil && ref.Own == "" {
		return nil, Invalid("name", "is required")
	}
	return s.createOrganization(ctx, caller, ref, in)
}

func (s *Service) createOrganization(ctx context.Context, caller Caller, ref models.Ref, in OrganizationInput) (*models.Organization, error) {
	org := models.NewOrganization(ref)
	if err := firstError(caller.mustManage(), in.check(org.ID), in.checkKeeps(ref)); err != nil {
		return nil, err
	}
	in.apply(org)
	org.ImportedID = in.ImportedID
	clash, err := s.store.OwnIDClash(ctx, org.ExternalID)
	if err != nil {
		return nil, err
	}
	if clash != "" {
		return nil, Invalid("id", "%s", clash)
	}
	err = s.change(ctx, caller, models.AuditOrganizationCreate, org.ID.String(), func(ctx context.Context) error {
		return s.store.CreateOrganization(ctx, org)
	})
	if errors.Is(err, store.ErrExists) {
		return nil, &Error{Code: CodeConflict, Field: "id", Detail: "belongs to an organization that exists, or is still being erased"}
	}
	return org, err
}

// checkKeeps refuses input after which the own id that names the organization would no longer do so.
func (in OrganizationInput) checkKeeps(ref models.Ref) error {
	if ref.IsUUID() || ref.IsZero() || in.ExternalID == nil || *in.ExternalID == ref.Own {
		return nil
	}
	return Invalid("external_id", "differs from the own id that names the organization; leave it out")
}

// PutOrganization creates the organization that ref names, or changes the fields that were sent. It is safe to repeat.
func (s *Service) PutOrganization(ctx context.Context, caller Caller, ref models.Ref, in OrganizationInput) (org *models.Organization, created bool, err error) {
	org, err = s.FindOrganization(ctx, caller, ref)
	if hasCode(err, CodeNotFound) {
		var conflict error
		org, conflict = s.createOrganization(ctx, caller, ref, in)
		if !hasCode(conflict, CodeConflict) {
			return org, conflict == nil, conflict
		}
		// Another request may just have created it.
		org, err = s.FindOrganization(ctx, caller, ref)
		if hasCode(err, CodeNotFound) {
			return nil, false, conflict
		}
	}
	if err := firstError(err, in.checkKeeps(ref)); err != nil {
		return nil, false, err
	}
	if ref.Own != "" && ref.Own != org.ExternalID {
		return nil, false, Invalid("id", "spells the UUID of an organization that has no such own id; to change that one, use %s", org.ID)
	}
	org, err = s.UpdateOrganization(ctx, caller, org.ID, in)
	return org, false, err
}

// Organization returns any organization to an admin or a backend, and to others their own.
func (s *Service) Organization(ctx context.Context, caller Caller, id uuid.UUID) (*models.Organization, error) {
	if !caller.Manages() && id != caller.OrgID {
		return nil, missing("organization", store.ErrNotFound)
	}
	org, err := s.store.Organization(ctx, id)
	return org, missing("organization", err)
}

// FindOrganization is Organization by UUID or own id.
func (s *Service) FindOrganization(ctx context.Context, caller Caller, ref models.Ref) (*models.Organization, error) {
	org, err := s.store.FindOrganization(ctx, ref)
	if err == nil && !caller.Manages() && org.ID != caller.OrgID {
		return nil, missing("organization", store.ErrNotFound)
	}
	return org, missing("organization", err)
}

// Organizations lists all organizations, or the one that the request names.
func (s *Service) Organizations(ctx context.Context, caller Caller, page Page) (List[models.Organization], error) {
	if err := caller.mustManage(); err != nil {
		return List[models.Organization]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Organization], error) {
		return s.store.Organizations(ctx, caller.NamedOrgID(), p)
	})
}

// Customers is Organizations without the default one.
func (s *Service) Customers(ctx context.Context, caller Caller, page Page) (List[models.Organization], error) {
	if err := caller.mustManage(); err != nil {
		return List[models.Organization]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Organization], error) {
		return s.store.Customers(ctx, caller.NamedOrgID(), p)
	})
}

// SearchOrganizations lists the organizations whose UUID is text, or whose name or own id contains it. Empty text finds all.
func (s *Service) SearchOrganizations(ctx context.Context, caller Caller, text string, page Page) (List[models.Organization], error) {
	if err := firstError(caller.mustManage(), checkLine("search", text, maxOrgName)); err != nil {
		return List[models.Organization]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Organization], error) {
		return s.store.SearchOrganizations(ctx, text, p)
	})
}

// UpdateOrganization changes the fields that were sent.
func (s *Service) UpdateOrganization(ctx context.Context, caller Caller, id uuid.UUID, in OrganizationInput) (*models.Organization, error) {
	if err := caller.mustManage(); err != nil {
		return nil, err
	}
	return s.updateOrganization(ctx, caller, id, in)
}

func (s *Service) updateOrganization(ctx context.Context, caller Caller, id uuid.UUID, in OrganizationInput) (*models.Organization, error) {
	if err := in.check(id); err != nil {
		return nil, err
	}
	var org *models.Organization
	err := s.change(ctx, caller, models.AuditOrganizationUpdate, id.String(), func(ctx context.Context) (err error) {
		org, err = s.store.UpdateOrganization(ctx, id, in.apply)
		return err
	})
	if errors.Is(err, store.ErrExists) {
		return nil, &Error{Code: CodeConflict, Field: "external_id", Detail: "belongs to another organization"}
	}
	return org, missing("organization", err)
}

// DeleteOrganization erases an organization with its tokens, endpoints, events and deliveries.
func (s *Service) DeleteOrganization(ctx context.Context, caller Caller, id uuid.UUID) error {
	if err := caller.mustManage(); err != nil {
		return err
	}
	if id == s.defaultOrg {
		return Refuse(CodeConflict, "the default organization cannot be deleted, since the admin acts as it")
	}
	err := s.change(ctx, caller, models.AuditOrganizationDelete, id.String(), func(ctx context.Context) error {
		return s.store.DeleteOrganization(ctx, id)
	})
	if err != nil {
		return missing("organization", err)
	}
	ctx, cancel := context.WithTimeout(ctx, eraseWait)
	defer cancel()
	if err := s.store.Erase(ctx, id, queue.Dequeue); err != nil {
		s.config.Log.InfoContext(ctx, "a worker will erase the rest of an organization", "org_id", id, "because", err)
	}
	return nil
}
