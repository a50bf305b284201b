package portal

import (
	"fmt"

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

// orgNames holds the names of the organizations on one page of a list.
type orgNames map[uuid.UUID]string

// nameOrg adds an organization to names. One that is being erased is shown by its id.
func (v *visit) nameOrg(names orgNames, id uuid.UUID) error {
	if _, known := names[id]; known {
		return nil
	}
	org, err := v.service.Organization(v.ctx, v.caller, id)
	if hasCode(err, service.CodeNotFound) {
		names[id] = id.String()
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	names[id] = org.Name
	return nil
}

// Of returns an organization's name.
func (names orgNames) Of(id uuid.UUID) string { return names[id] }

type failingData struct {
	Rows  []*service.Endpoint
	Orgs  orgNames
	Pager pager
}

func (v *visit) failingPage() error {
	list, err := v.service.FailingEndpoints(v.ctx, v.caller, v.page())
	if err != nil {
		return fmt.Errorf("listing failing endpoints: %w", err)
	}
	data := failingData{
		Rows:  list.Rows,
		Orgs:  orgNames{},
		Pager: v.pager(v.path("admin/failing"), list.NextCursor),
	}
	for _, endpoint := range list.Rows {
		if err := v.nameOrg(data.Orgs, endpoint.OrgID); err != nil {
			return err
		}
	}
	return render(v, "failing", data)
}
