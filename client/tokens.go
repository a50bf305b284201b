package client

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// Role is what a token may do.
type Role string

// The roles of tokens.
const (
	RoleAdmin     Role = "admin"     // everything
	RoleBackend   Role = "backend"   // publish, and manage organizations, endpoints, event types and portal links
	RolePublisher Role = "publisher" // publish for any organization
	RoleOrg       Role = "org"       // manage one organization's endpoints and deliveries
)

// TokenParams describes a token to make.
type TokenParams struct {
	Role Role `json:"role"`
	// OrgID is for [RoleOrg] only. It defaults to the client's organization.
	OrgID uuid.UUID `json:"org_id,omitzero"`
	Name  string    `json:"name"`
	// ExpiresAt is zero for a token that never expires.
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	// OrgRef takes the place of OrgID in a request. A [Token] has only OrgID.
	OrgRef Ref `json:"org_ref,omitzero"`
	// ReadOnly makes a token that changes nothing and sees no secret.
	ReadOnly bool `json:"read_only,omitzero"`
}

// Token is the record of a token. Managing them requires an admin token.
type Token struct {
	ID uuid.UUID `json:"id"`
	TokenParams
	CreatedAt time.Time `json:"created_at"`
	// Value is the token itself. It is set only by [Client.CreateToken].
	Value string `json:"token,omitzero"`
}

// tokenRequest is TokenParams as the server takes it, with either kind of id in org_id.
type tokenRequest struct {
	TokenParams
	Org Ref `json:"org_id,omitzero"`
}

// CreateToken makes a token. Keep its Value, which cannot be read again.
func (c *Client) CreateToken(ctx context.Context, params TokenParams) (Token, error) {
	org, err := eitherRef(params.OrgID, params.OrgRef)
	if err == nil && org == "" && params.Role == RoleOrg {
		org, err = c.defaultOrg()
	}
	if err != nil {
		return Token{}, fmt.Errorf("the token's organization: %w", err)
	}
	params.OrgRef = ""
	return send[Token](ctx, c.serverWide(), http.MethodPost, at("/tokens"), tokenRequest{params, org})
}

// Tokens lists every token.
func (c *Client) Tokens(ctx context.Context) iter.Seq2[Token, error] {
	return list[Token](ctx, c.serverWide(), at("/tokens"), nil)
}

// DeleteToken revokes a token.
func (c *Client) DeleteToken(ctx context.Context, id uuid.UUID) error {
	return c.serverWide().delete(ctx, record("/tokens", RefTo(id)))
}
