package portal

import (
	"fmt"
	"net/url"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type organizationsData struct {
	Search string
	Rows   []models.Organization
	Pager  pager
}

func (v *visit) organizationsPage() error {
	list, err := v.service.SearchOrganizations(v.ctx, v.caller, v.query("search"), v.page())
	if err != nil {
		return fmt.Errorf("searching organizations: %w", err)
	}
	return render(v, "organizations", organizationsData{
		Search: v.query("search"),
		Rows:   list.Rows,
		Pager:  v.pager(v.path("admin/organizations"), list.NextCursor),
	})
}

func (v *visit) newOrganizationPage() error {
	return render(v, "organization_form", v.formOr(url.Values{}))
}

func (v *visit) createOrganization() error {
	submitted := v.posted()
	id, err := submitted.ref("id")
	if err != nil {
		return err
	}
	var in service.OrganizationInput
	if name := submitted.text("name"); name != "" {
		in.Name = &name
	}
	org, err := v.service.CreateOrganization(v.ctx, v.caller, id, in)
	if err != nil {
		return fmt.Errorf("creating the organization: %w", err)
	}
	v.org = org
	return v.finish(doneOrgCreated, "admin/organizations")
}

// knownOrgs holds the organizations on one page of a list.
type knownOrgs map[uuid.UUID]*models.Organization

// readOrg adds an organization to known. One that is being erased is shown by its id.
func (v *visit) readOrg(known knownOrgs, id uuid.UUID) error {
	if known[id] != nil {
		return nil
	}
	org, err := v.service.Organization(v.ctx, v.caller, id)
	if hasCode(err, service.CodeNotFound) {
		known[id] = &models.Organization{ID: id, Name: id.String()}
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	known[id] = org
	return nil
}

// Of returns an organization that has been read.
func (known knownOrgs) Of(id uuid.UUID) *models.Organization { return known[id] }

type failingData struct {
	Rows  []*service.Endpoint
	Orgs  knownOrgs
	Pager pager
}

func (v *visit) failingPage() error {
	everyone, err := v.caller.AcrossOrgs()
	if err != nil {
		return fmt.Errorf("listing all organizations: %w", err)
	}
	list, err := v.service.Endpoints(v.ctx, everyone, service.EndpointFilter{Failing: true}, v.page())
	if err != nil {
		return fmt.Errorf("listing failing endpoints: %w", err)
	}
	data := failingData{
		Rows:  list.Rows,
		Orgs:  knownOrgs{},
		Pager: v.pager(v.path("admin/failing"), list.NextCursor),
	}
	for _, endpoint := range list.Rows {
		if err := v.readOrg(data.Orgs, endpoint.OrgID); err != nil {
			return err
		}
	}
	return render(v, "failing", data)
}
