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
	ID          uuid.UUID       `json:"id"`
	ExternalID  *string         `json:"external_id"`
	Name        string          `json:"name"`
	Metadata    models.Metadata `json:"metadata"`
	Audiences   []string        `json:"audiences"`
	AlertEmails []string        `json:"alert_emails"`
	SendsAlerts bool            `json:"sends_alerts"`
	Default     bool            `json:"default"`
	CreatedAt   time.Time       `json:"created_at"`
	UpdatedAt   time.Time       `json:"updated_at"`
}

// organizationReadOnly lists the fields that are ignored in a request.
var organizationReadOnly = []string{"sends_alerts", "default", "created_at", "updated_at"}

func viewOrganization(c *rest.Call, o *models.Organization) organizationJSON {
	return organizationJSON{
		ID:          o.ID,
		ExternalID:  rest.OrNull(o.ExternalID),
		Name:        o.Name,
		Metadata:    viewMetadata(o.Metadata),
		Audiences:   rest.OrEmpty(o.Audiences),
		AlertEmails: rest.OrEmpty(o.AlertEmails),
		SendsAlerts: c.Service.SendsAlerts(),
		Default:     o.IsDefault,
		CreatedAt:   o.CreatedAt.UTC(),
		UpdatedAt:   o.UpdatedAt.UTC(),
	}
}

func readOrganization(f *rest.Fields) service.OrganizationInput {
	return service.OrganizationInput{
		Name:        f.Text("name"),
		ExternalID:  f.ClearableKey("external_id"),
		Metadata:    f.Metadata("metadata"),
		Audiences:   rest.Clearable[[]string](f, "audiences", "a list of strings"),
		AlertEmails: readAlertEmails(f),
	}
}

func readAlertEmails(f *rest.Fields) *[]string {
	return rest.Clearable[[]string](f, "alert_emails", "a list of e-mail addresses")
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
	return rest.Respond(c, http.StatusCreated, viewOrganization(c, org))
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
	view := func(o models.Organization) organizationJSON { return viewOrganization(c, &o) }
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, view))
}

func getOrganization(c *rest.Call) error { return respondWithOrganization(c, c.Ref) }

func getOwnOrganization(c *rest.Call) error {
	if err := c.ReadQuery().Done(); err != nil {
		return err
	}
	return respondWithOrganization(c, models.RefTo(c.Caller.OrgID))
}

// updateOwnOrganization changes the one setting that is the organization's own to choose.
func updateOwnOrganization(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	addresses := readAlertEmails(f)
	for _, name := range []string{"name", "external_id", "metadata", "audiences"} {
		if f.Take(name) != nil || f.IsNull(name) {
			f.Fail(service.Invalid(name, "cannot be changed here; send only alert_emails, or use PATCH /orgs/:id with an admin or backend token"))
		}
	}
	if err := f.Done(); err != nil {
		return err
	}
	if addresses == nil {
		return service.Invalid("alert_emails", "is required; send [] for none")
	}
	org, err := c.Service.SetAlertEmails(c.Ctx, c.Caller, *addresses)
	if err != nil {
		return fmt.Errorf("setting the alert addresses: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewOrganization(c, org))
}

func respondWithOrganization(c *rest.Call, ref models.Ref) error {
	org, err := c.Service.FindOrganization(c.Ctx, c.Caller, ref)
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewOrganization(c, org))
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
	return rest.Respond(c, status, viewOrganization(c, org))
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
	return rest.Respond(c, http.StatusOK, viewOrganization(c, org))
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
