package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type organizationJSON struct {
	ID        uuid.UUID `json:"id"`
	Name      string    `json:"name"`
	Audiences []string  `json:"audiences"`
	Default   bool      `json:"default"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

// organizationReadOnly lists the fields that are ignored in a request, apart from id when creating.
var organizationReadOnly = []string{"id", "default", "created_at", "updated_at"}

func viewOrganization(o *models.Organization) organizationJSON {
	return organizationJSON{
		ID:        o.ID,
		Name:      o.Name,
		Audiences: rest.OrEmpty(o.Audiences),
		Default:   o.IsDefault,
		CreatedAt: o.CreatedAt.UTC(),
		UpdatedAt: o.UpdatedAt.UTC(),
	}
}

func readOrganization(f *rest.Fields) service.OrganizationInput {
	return service.OrganizationInput{Name: f.Text("name"), Audiences: rest.Clearable[[]string](f, "audiences", "a list of strings")}
}

func createOrganization(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	id := f.ID("id")
	in := readOrganization(f)
	if err := f.Done(organizationReadOnly...); err != nil {
		return err
	}
	org, err := c.Service.CreateOrganization(c.Ctx, c.Caller, id, in)
	if err != nil {
		return fmt.Errorf("creating the organization: %w", err)
	}
	return rest.Respond(c, http.StatusCreated, viewOrganization(org))
}

func listOrganizations(c *rest.Call) error {
	page, err := c.ReadQuery().Page()
	if err != nil {
		return err
	}
	list, err := c.Service.Organizations(c.Ctx, c.Caller, page)
	if err != nil {
		return fmt.Errorf("listing organizations: %w", err)
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, rest.ByValue(viewOrganization)))
}

func getOrganization(c *rest.Call) error {
	org, err := c.Service.Organization(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewOrganization(org))
}

func updateOrganization(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := readOrganization(f)
	if err := f.Done(organizationReadOnly...); err != nil {
		return err
	}
	org, err := c.Service.UpdateOrganization(c.Ctx, c.Caller, c.ID, in)
	if err != nil {
		return fmt.Errorf("updating the organization: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewOrganization(org))
}

func deleteOrganization(c *rest.Call) error {
	if err := c.Service.DeleteOrganization(c.Ctx, c.Caller, c.ID); err != nil {
		return fmt.Errorf("deleting the organization: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
