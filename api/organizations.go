package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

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

var organizationReadOnly = []string{"id", "default", "created_at", "updated_at"}

func viewOrganization(o *models.Organization) organizationJSON {
	return organizationJSON{o.ID, o.Name, orEmpty(o.Audiences), o.IsDefault, o.CreatedAt.UTC(), o.UpdatedAt.UTC()}
}

func readOrganization(f *fields) service.OrganizationInput {
	return service.OrganizationInput{Name: f.text("name"), Audiences: clearable[[]string](f, "audiences", listOfStrings)}
}

func (s *server) createOrganization(c *call) error {
	f := c.body(maxBody)
	id, in := f.id("id"), readOrganization(f)
	if err := f.done(organizationReadOnly...); err != nil {
		return err
	}
	return reply(c, http.StatusCreated, viewOrganization)(s.service.CreateOrganization(c.ctx, c.caller, id, in))
}

func (s *server) listOrganizations(c *call) error {
	page, err := c.query().page()
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewList(byValue(viewOrganization)))(s.service.Organizations(c.ctx, c.caller, page))
}

func (s *server) getOrganization(c *call) error {
	return reply(c, http.StatusOK, viewOrganization)(s.service.Organization(c.ctx, c.caller, c.id))
}

func (s *server) updateOrganization(c *call) error {
	f := c.body(maxBody)
	in := readOrganization(f)
	if err := f.done(organizationReadOnly...); err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewOrganization)(s.service.UpdateOrganization(c.ctx, c.caller, c.id, in))
}

func (s *server) deleteOrganization(c *call) error {
	return c.noContent(s.service.DeleteOrganization(c.ctx, c.caller, c.id))
}
