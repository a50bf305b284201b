package models

import (
	"time"

	"github.com/google/uuid"
)

// Role is what a token may do.
type Role string

// The roles of a token.
const (
	RoleAdmin     Role = "admin"
	RoleBackend   Role = "backend"
	RolePublisher Role = "publisher"
	RoleOrg       Role = "org"
)

// TokenKind is where a token is accepted.
type TokenKind string

// The kinds of token.
const (
	TokenAPI     TokenKind = "api"
	TokenLink    TokenKind = "link"
	TokenSession TokenKind = "session"
	// TokenAccessLink is a link that the API accepts too.
	TokenAccessLink TokenKind = "access_link"
)

// Token is a credential, of which only the hash is kept.
type Token struct {
	ID    uuid.UUID
	Kind  TokenKind
	Role  Role
	OrgID *uuid.UUID
	// ReadOnly tokens change nothing and see no secret.
	ReadOnly bool
	// ParentID is the token that opened this link or session; revoking it revokes this one.
	ParentID *uuid.UUID
	Name     string
	// Actor is who is behind a link or session, for the audit log. It is empty in those of an earlier release.
	Actor string
	// Label is the platform's name for an access link, such as its own session's id. It may be empty.
	Label     string
	Hash      string
	ExpiresAt *time.Time
	CreatedAt time.Time
}
