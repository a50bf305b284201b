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
	ID         uuid.UUID       `json:"id"`
	ExternalID *string         `json:"external_id"`
	Name       string          `json:"name"`
	Metadata   models.Metadata `json:"metadata"`
	Audiences  []string        `json:"audiences"`
	Default    bool            `json:"default"`
	CreatedAt  time.Time       `json:"created_at"`
	UpdatedAt  time.Time       `json:"updated_at"`
}

// organizationReadOnly lists the fields that are ignored in a request.
var organizationReadOnly = []string{"default", "created_at", "updated_at"}

func viewOrganization(o *models.Organization) organizationJSON {
	return organizationJSON{
		ID:         o.ID,
		ExternalID: rest.OrNull(o.ExternalID),
		Name:       o.Name,
		Metadata:   viewMetadata(o.Metadata),
		Audiences:  rest.OrEmpty(o.Audiences),
		Default:    o.IsDefault,
		CreatedAt:  o.CreatedAt.UTC(),
		UpdatedAt:  o.UpdatedAt.UTC(),
	}
}

func readOrganization(f *rest.Fields) service.OrganizationInput {
	return service.OrganizationInput{
		Name:       f.Text("name"),
		ExternalID: f.ClearableKey("external_id"),
		Metadata:   f.Metadata("metadata"),
		Audiences:  rest.Clearable[[]string](f, "audiences", "a list of strings"),
	}
}

// readChanges reads the body of a request whose path names the organization. An id in the body must name the same.
func readChanges(c *rest.Call) (service.OrganizationInput, error) {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := readOrganization(f)
	inBody, _ := models.ParseRef(f.Key("id")) // a client may send a blank one
	if err := f.Done(organizationReadOnly...); err != nil || inBody.IsZero() {
		return in, err
	}
	caller, err := c.Service.Name(c.Ctx, c.Caller, service.OrgName{Field: "the path", Ref: c.Ref})
	if err != nil {
		return in, err
	}
	_, err = c.Service.Name(c.Ctx, caller, service.OrgName{Field: "id", Ref: inBody})
	return in, err
}

// viewMetadata is never nil, so that it encodes as an object.
func viewMetadata(metadata models.Metadata) models.Metadata {
	if metadata == nil {
		return models.Metadata{}
	}
	return metadata
}

func createOrganization(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	id := rest.OrNull(f.Ref("id"))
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

func getOrganization(c *rest.Call) error { return respondWithOrganization(c, c.Ref) }

func getOwnOrganization(c *rest.Call) error {
	if err := c.ReadQuery().Done(); err != nil {
		return err
	}
	return respondWithOrganization(c, models.RefTo(c.Caller.OrgID))
}

func respondWithOrganization(c *rest.Call, ref models.Ref) error {
	org, err := c.Service.FindOrganization(c.Ctx, c.Caller, ref)
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewOrganization(org))
}

func putOrganization(c *rest.Call) error {
	ref, err := service.ParseRef("id", c.Param("id"))
	if err != nil {
		return err
	}
	in, err := readChanges(c)
	if err != nil {
		return err
	}
	org, created, err := c.Service.PutOrganization(c.Ctx, c.Caller, ref, in)
	if err != nil {
		return fmt.Errorf("saving the organization: %w", err)
	}
	status := http.StatusOK
	if created {
		status = http.StatusCreated
	}
	return rest.Respond(c, status, viewOrganization(org))
}

func updateOrganization(c *rest.Call) error {
	in, err := readChanges(c)
	if err != nil {
		return err
	}
	org, err := c.Service.FindOrganization(c.Ctx, c.Caller, c.Ref)
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	org, err = c.Service.UpdateOrganization(c.Ctx, c.Caller, org.ID, in)
	if err != nil {
		return fmt.Errorf("updating the organization: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewOrganization(org))
}

func deleteOrganization(c *rest.Call) error {
	org, err := c.Service.FindOrganization(c.Ctx, c.Caller, c.Ref)
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	if err := c.Service.DeleteOrganization(c.Ctx, c.Caller, org.ID); err != nil {
		return fmt.Errorf("deleting the organization: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
