package client

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// Organization is one of the platform's customers. Managing them requires an admin or a backend token.
type Organization struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
	// Audiences give access to the event types that are restricted to them.
	Audiences []string `json:"audiences"`
	// Default marks the one that an admin token acts as.
	Default   bool      `json:"default"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// ExternalID is the platform's own id for it.
	ExternalID string            `json:"external_id,omitzero"`
	Metadata   map[string]string `json:"metadata,omitzero"`
	// AlertEmails hear when an endpoint fails for long, is disabled or recovers, provided that SendsAlerts is true.
	AlertEmails []string `json:"alert_emails,omitempty"`
	// SendsAlerts reports whether the server is set up to send e-mail.
	SendsAlerts bool `json:"sends_alerts,omitzero"`
}

// Owner names the organization of a record, beside the record's OrgID.
//
// That matters in a list with AllOrgs, which needs an admin or a backend token and a client without [Client.ForOrg].
type Owner struct {
	OrgExternalID string `json:"org_external_id,omitzero"`
	OrgName       string `json:"org_name,omitzero"`
}

// OrganizationParams sets the fields of an [Organization]. A nil field keeps its value.
type OrganizationParams struct {
	// ID chooses a new organization's UUID. By default one is made.
	ID uuid.UUID `json:"id,omitzero"`
	// Name is required for a new organization, unless it has an own id to go by.
	Name      *string  `json:"name,omitzero"`
	Audiences []string `json:"audiences,omitzero"`
	// ExternalID is the platform's own id for it. An empty one takes it away.
	ExternalID *string `json:"external_id,omitzero"`
	// Metadata replaces all the entries.
	Metadata map[string]string `json:"metadata,omitzero"`
	// Ref takes the place of ID.
	Ref Ref `json:"ref,omitzero"`
	// AlertEmails replaces all the addresses.
	AlertEmails []string `json:"alert_emails,omitzero"`
}

// organizationRequest is OrganizationParams as the server takes it, with either kind of id in id.
type organizationRequest struct {
	OrganizationParams
	Org Ref `json:"id,omitzero"`
}

func (c *Client) saveOrganization(ctx context.Context, method string, to route, params OrganizationParams) (Organization, error) {
	org, err := eitherRef(params.ID, params.Ref)
	if err != nil {
		return Organization{}, fmt.Errorf("the organization's id: %w", err)
	}
	params.Ref = ""
	body, err := json.Marshal(organizationRequest{params, org})
	if err != nil {
		return Organization{}, fmt.Errorf("encode the organization: %w", err)
	}
	return call[Organization](ctx, c.serverWide(), request{method: method, to: to, body: body, repeatable: method == http.MethodPut})
}

func organizationRoute(org Ref) route { return record("/orgs", org) }

// CreateOrganization adds an organization.
func (c *Client) CreateOrganization(ctx context.Context, params OrganizationParams) (Organization, error) {
	return c.saveOrganization(ctx, http.MethodPost, at("/orgs"), params)
}

// PutOrganization adds an organization, or changes the fields that params sets if it exists. It is safe to repeat.
func (c *Client) PutOrganization(ctx context.Context, org Ref, params OrganizationParams) (Organization, error) {
	return c.saveOrganization(ctx, http.MethodPut, organizationRoute(org), params)
}

// CurrentOrganization returns the organization that the client acts as. An org token may call it too.
func (c *Client) CurrentOrganization(ctx context.Context) (Organization, error) {
	return get[Organization](ctx, c, at("/org"), nil)
}

// SetAlertEmails replaces the alert addresses of the organization that the client acts as. An org token may call it too.
func (c *Client) SetAlertEmails(ctx context.Context, addresses []string) (Organization, error) {
	body := map[string][]string{"alert_emails": append([]string{}, addresses...)}
	return send[Organization](ctx, c, http.MethodPatch, at("/org"), body)
}

// Organizations lists every organization.
func (c *Client) Organizations(ctx context.Context) iter.Seq2[Organization, error] {
	return list[Organization](ctx, c.serverWide(), at("/orgs"), nil)
}

// Organization returns one organization.
func (c *Client) Organization(ctx context.Context, id uuid.UUID) (Organization, error) {
	return c.OrganizationByRef(ctx, RefTo(id))
}

// OrganizationByRef is [Client.Organization] by own id or UUID.
func (c *Client) OrganizationByRef(ctx context.Context, org Ref) (Organization, error) {
	return get[Organization](ctx, c.serverWide(), organizationRoute(org), nil)
}

// UpdateOrganization changes the fields that params sets.
func (c *Client) UpdateOrganization(ctx context.Context, id uuid.UUID, params OrganizationParams) (Organization, error) {
	return c.UpdateOrganizationByRef(ctx, RefTo(id), params)
}

// UpdateOrganizationByRef is [Client.UpdateOrganization] by own id or UUID.
func (c *Client) UpdateOrganizationByRef(ctx context.Context, org Ref, params OrganizationParams) (Organization, error) {
	return c.saveOrganization(ctx, http.MethodPatch, organizationRoute(org), params)
}

// DeleteOrganization removes an organization with all that belongs to it.
func (c *Client) DeleteOrganization(ctx context.Context, id uuid.UUID) error {
	return c.DeleteOrganizationByRef(ctx, RefTo(id))
}

// DeleteOrganizationByRef is [Client.DeleteOrganization] by own id or UUID.
func (c *Client) DeleteOrganizationByRef(ctx context.Context, org Ref) error {
	return c.serverWide().delete(ctx, organizationRoute(org))
}
