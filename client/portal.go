package client

import (
	"context"
	"net/http"
	"time"
)

// PortalLinkParams describes a link to make.
type PortalLinkParams struct {
	// ReadOnly gives a session that changes nothing and sees no secret.
	ReadOnly bool `json:"read_only,omitzero"`
}

// PortalLink opens an organization's portal for whoever has it, until ExpiresAt.
type PortalLink struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}

// CreatePortalLink makes a link to the organization's portal.
func (c *Client) CreatePortalLink(ctx context.Context, params PortalLinkParams) (PortalLink, error) {
	return send[PortalLink](ctx, c, http.MethodPost, at("/portal-links"), params)
}
