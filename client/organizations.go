package client

import (
	"context"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// Organization is one of the platform's customers. Managing them requires an admin token.
type Organization struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
	// Audiences give access to the event types that are restricted to them.
	Audiences []string `json:"audiences"`
	// Default marks the one that an admin token acts as.
	Default   bool      `json:"default"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
}

// OrganizationParams sets the fields of an [Organization]. A nil field keeps its value.
type OrganizationParams struct {
	// ID gives a new organization the platform's own id for it. By default one is made.
	ID uuid.UUID `json:"id,omitzero"`
	// Name is required for a new organization.
	Name      *string  `json:"name,omitzero"`
	Audiences []string `json:"audiences,omitzero"`
}

func organizationPath(id uuid.UUID) string { return "/orgs/" + id.String() }

// CreateOrganization adds an organization.
func (c *Client) CreateOrganization(ctx context.Context, params OrganizationParams) (Organization, error) {
	return send[Organization](ctx, c, http.MethodPost, "/orgs", params)
}

// Organizations lists every organization.
func (c *Client) Organizations(ctx context.Context) iter.Seq2[Organization, error] {
	return list[Organization](ctx, c, "/orgs", nil)
}

// Organization returns one organization.
func (c *Client) Organization(ctx context.Context, id uuid.UUID) (Organization, error) {
	return get[Organization](ctx, c, organizationPath(id), nil)
}

// UpdateOrganization changes the fields that params sets.
func (c *Client) UpdateOrganization(ctx context.Context, id uuid.UUID, params OrganizationParams) (Organization, error) {
	return send[Organization](ctx, c, http.MethodPatch, organizationPath(id), params)
}

// DeleteOrganization removes an organization with all that belongs to it.
func (c *Client) DeleteOrganization(ctx context.Context, id uuid.UUID) error {
	return c.delete(ctx, organizationPath(id))
}
