package service

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	maxAudiences = 50
	// eraseWait is how long a request erases a deleted organization before it leaves the rest to the workers.
	eraseWait = 5 * time.Second
)

// OrganizationInput holds the fields that were sent; the others are nil.
type OrganizationInput struct {
	Name      *string
	Audiences *[]string
}

func (in OrganizationInput) check() error {
	if in.Name != nil {
		if strings.TrimSpace(*in.Name) == "" {
			return Invalid("name", "is required")
		}
		if err := checkLine("name", *in.Name, maxName); err != nil {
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
	assign((*[]string)(&org.Audiences), in.Audiences)
}

// CreateOrganization registers a customer, under the platform's own id if one is given.
func (s *Service) CreateOrganization(ctx context.Context, caller Caller, id *uuid.UUID, in OrganizationInput) (*models.Organization, error) {
	if in.Name == nil {
		in.Name = new("")
	}
	if err := firstError(caller.mustBeAdmin(), in.check()); err != nil {
		return nil, err
	}
	seq := models.NewID()
	org := &models.Organization{ID: seq, Seq: seq}
	assign(&org.ID, id)
	in.apply(org)
	err := s.change(ctx, caller, actionOrganizationCreate, org.ID.String(), func(ctx context.Context) error {
		return s.store.CreateOrganization(ctx, org)
	})
	if errors.Is(err, store.ErrExists) {
		return nil, &Error{Code: CodeConflict, Field: "id", Detail: "belongs to an organization that exists, or is still being erased"}
	}
	return org, err
}

// Organization returns any organization to an admin, and to others their own.
func (s *Service) Organization(ctx context.Context, caller Caller, id uuid.UUID) (*models.Organization, error) {
	if !caller.IsAdmin() && id != caller.OrgID {
		return nil, missing("organization", store.ErrNotFound)
	}
	org, err := s.store.Organization(ctx, id)
	return org, missing("organization", err)
}

// Organizations lists all organizations.
func (s *Service) Organizations(ctx context.Context, caller Caller, page Page) (List[models.Organization], error) {
	if err := caller.mustBeAdmin(); err != nil {
		return List[models.Organization]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Organization], error) { return s.store.Organizations(ctx, p) })
}

// SearchOrganizations lists the organizations whose id is text, or whose name contains it. Empty text finds all.
func (s *Service) SearchOrganizations(ctx context.Context, caller Caller, text string, page Page) (List[models.Organization], error) {
	if err := firstError(caller.mustBeAdmin(), checkLine("search", text, maxName)); err != nil {
		return List[models.Organization]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Organization], error) {
		return s.store.SearchOrganizations(ctx, text, p)
	})
}

// UpdateOrganization changes the fields that were sent.
func (s *Service) UpdateOrganization(ctx context.Context, caller Caller, id uuid.UUID, in OrganizationInput) (*models.Organization, error) {
	if err := firstError(caller.mustBeAdmin(), in.check()); err != nil {
		return nil, err
	}
	var org *models.Organization
	err := s.change(ctx, caller, actionOrganizationUpdate, id.String(), func(ctx context.Context) (err error) {
		org, err = s.store.UpdateOrganization(ctx, id, in.apply)
		return err
	})
	return org, missing("organization", err)
}

// DeleteOrganization erases an organization with its tokens, endpoints, events and deliveries.
func (s *Service) DeleteOrganization(ctx context.Context, caller Caller, id uuid.UUID) error {
	if err := caller.mustBeAdmin(); err != nil {
		return err
	}
	if id == s.defaultOrg {
		return Refuse(CodeConflict, "the default organization cannot be deleted, since the admin acts as it")
	}
	err := s.change(ctx, caller, actionOrganizationDelete, id.String(), func(ctx context.Context) error {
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
