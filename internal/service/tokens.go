package service

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// TokenInput asks for a token.
type TokenInput struct {
	Role      string
	OrgID     *uuid.UUID
	Name      string
	ReadOnly  bool
	ExpiresAt *time.Time
}

// CreateToken returns the record and the token itself, which cannot be read again.
func (s *Service) CreateToken(ctx context.Context, caller Caller, in TokenInput) (*models.Token, string, error) {
	role, err := ParseChoice("role", in.Role, models.RoleAdmin, models.RoleBackend, models.RolePublisher, models.RoleOrg)
	err = firstError(caller.mustBeAdmin(), err, checkLine("name", in.Name, maxName))
	switch {
	case err != nil:
		return nil, "", err
	case role == models.RoleOrg && in.OrgID == nil:
		return nil, "", Invalid("org_id", "is required for the role org")
	case role != models.RoleOrg && in.OrgID != nil:
		return nil, "", Invalid("org_id", "is only for the role org: the role %s is not bound to an organization", role)
	case role == models.RolePublisher && in.ReadOnly:
		return nil, "", Invalid("read_only", "would leave a publisher nothing to do")
	case in.ExpiresAt != nil && !in.ExpiresAt.After(s.store.Now()):
		return nil, "", Invalid("expires_at", "is in the past")
	}
	value := NewToken()
	token := &models.Token{
		ID: models.NewID(), Kind: models.TokenAPI, Role: role, OrgID: in.OrgID, ReadOnly: in.ReadOnly,
		Name: in.Name, Hash: hashOf(value), ExpiresAt: in.ExpiresAt,
	}
	err = s.createToken(ctx, caller, token)
	if errors.Is(err, store.ErrNotFound) {
		err = Invalid("org_id", ingest.UnknownOrganization)
	}
	return token, value, err
}

func (s *Service) createToken(ctx context.Context, caller Caller, token *models.Token) error {
	what := map[models.TokenKind]models.AuditAction{
		models.TokenAPI: models.AuditTokenCreate, models.TokenLink: models.AuditLinkCreate, models.TokenSession: models.AuditSessionOpen,
		models.TokenAccessLink: models.AuditLinkCreate,
	}[token.Kind]
	return s.change(ctx, caller, what, token.ID.String(), func(ctx context.Context) error { return s.store.CreateToken(ctx, token) })
}

func (s *Service) deleteToken(ctx context.Context, caller Caller, kind models.TokenKind, id uuid.UUID) error {
	what := models.AuditTokenDelete
	if kind != models.TokenAPI {
		what = models.AuditSessionClose
	}
	return s.change(ctx, caller, what, id.String(), func(ctx context.Context) error {
		return s.store.DeleteToken(ctx, kind, caller.NamedOrgID(), id)
	})
}

// Tokens lists the tokens, or those of the organization that the request names.
func (s *Service) Tokens(ctx context.Context, caller Caller, page Page) (List[models.Token], error) {
	if err := caller.mustBeAdmin(); err != nil {
		return List[models.Token]{}, err
	}
	return paged(page, func(p store.Page) (store.Listing[models.Token], error) {
		return s.store.Tokens(ctx, caller.NamedOrgID(), p)
	})
}

// DeleteToken revokes a token at once.
func (s *Service) DeleteToken(ctx context.Context, caller Caller, id uuid.UUID) error {
	if err := caller.mustBeAdmin(); err != nil {
		return err
	}
	return missing("token", s.deleteToken(ctx, caller, models.TokenAPI, id))
}
