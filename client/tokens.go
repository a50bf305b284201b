package client

import (
	"context"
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
	RolePublisher Role = "publisher" // publish for any organization
	RoleOrg       Role = "org"       // manage one organization's endpoints and deliveries
)

// TokenParams describes a token to make.
type TokenParams struct {
	Role Role `json:"role"`
	// OrgID is for [RoleOrg] only.
	OrgID uuid.UUID `json:"org_id,omitzero"`
	Name  string    `json:"name"`
	// ExpiresAt is zero for a token that never expires.
	ExpiresAt time.Time `json:"expires_at,omitzero"`
}

// Token is the record of a token. Managing them requires an admin token.
type Token struct {
	ID uuid.UUID `json:"id"`
	TokenParams
	CreatedAt time.Time `json:"created_at"`
	// Value is the token itself. It is set only by [Client.CreateToken].
	Value string `json:"token,omitzero"`
}

// CreateToken makes a token. Keep its Value, which cannot be read again.
func (c *Client) CreateToken(ctx context.Context, params TokenParams) (Token, error) {
	return send[Token](ctx, c, http.MethodPost, "/tokens", params)
}

// Tokens lists every token.
func (c *Client) Tokens(ctx context.Context) iter.Seq2[Token, error] {
	return list[Token](ctx, c, "/tokens", nil)
}

// DeleteToken revokes a token.
func (c *Client) DeleteToken(ctx context.Context, id uuid.UUID) error {
	return c.delete(ctx, "/tokens/"+id.String())
}
