package native

import (
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// ownerJSON names a record's organization, so that a list across organizations can be read without further requests.
type ownerJSON struct {
	OrgExternalID *string `json:"org_external_id"`
	OrgName       *string `json:"org_name"`
}

// owners holds the organizations of the records in a response.
type owners map[uuid.UUID]*models.Organization

func findOwners[T any](c *rest.Call, rows []T, orgID func(T) uuid.UUID) (owners, error) {
	found, err := c.Service.OrganizationsOf(c.Ctx, c.Caller, rest.ViewAll(rows, orgID))
	if err != nil {
		return nil, fmt.Errorf("reading the records' organizations: %w", err)
	}
	return found, nil
}

// view has only nulls for an organization that does not exist.
func (o owners) view(id uuid.UUID) ownerJSON {
	org := o[id]
	if org == nil {
		return ownerJSON{}
	}
	return ownerJSON{OrgExternalID: rest.OrNull(org.ExternalID), OrgName: &org.Name}
}

// inOwner lets an admin read the path's record by its UUID without naming its organization. A change must name it.
func inOwner(kind service.RecordKind, handle func(*rest.Call) error) func(*rest.Call) error {
	return func(c *rest.Call) error {
		reads := c.Request.Method == http.MethodGet || c.Request.Method == http.MethodHead
		if !reads || !c.Ref.IsUUID() {
			return handle(c)
		}
		caller, err := c.Service.EnterOwner(c.Ctx, c.Caller, kind, c.ID)
		if err != nil {
			return fmt.Errorf("finding the record's organization: %w", err)
		}
		c.Caller = caller
		return handle(c)
	}
}
