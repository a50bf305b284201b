package portal

import (
	"fmt"
	"net/url"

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
