package service

import (
	"context"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/models"
)

const (
	// LinkLifetime is how long a link from the API opens the portal.
	LinkLifetime = 15 * time.Minute
	// LinkPath is the portal's page that takes a link's token, in the query parameter "link".
	LinkPath = "/portal/enter"

	linkSessionLifetime  = 2 * time.Hour
	tokenSessionLifetime = 12 * time.Hour
	linkPrefix           = "prl_"
)

// Pass is a link's URL or a session's token, and when it stops working.
type Pass struct {
	Value     string
	ExpiresAt time.Time
}

// portalHash ties links and sessions to the admin token, so that changing it ends them all.
func (s *Service) portalHash(token string) string { return hashOf(s.adminHash + token) }

// issue stores a link or session that is revoked with the token that the caller came in by.
func (s *Service) issue(ctx context.Context, caller Caller, kind models.TokenKind, value string, lifetime time.Duration) (Pass, error) {
	pass := Pass{Value: value, ExpiresAt: s.store.Now().Add(lifetime)}
	if caller.expires != nil && caller.expires.Before(pass.ExpiresAt) {
		pass.ExpiresAt = caller.expires.UTC()
	}
	token := &models.Token{ID: models.NewID(), Kind: kind, Role: caller.Role, Hash: s.portalHash(value), ExpiresAt: &pass.ExpiresAt}
	if !caller.IsAdmin() {
		token.OrgID = &caller.OrgID
	}
	if from := caller.token; from != nil {
		token.ParentID = from.ParentID
		if from.Kind == models.TokenAPI {
			token.ParentID = &from.ID
		}
	}
	return pass, missing("organization", s.createToken(ctx, caller, token))
}

// PortalLink returns a URL that opens the portal as the caller's organization, never as an admin.
func (s *Service) PortalLink(ctx context.Context, caller Caller) (Pass, error) {
	caller.Role = models.RoleOrg
	return s.link(ctx, caller, LinkLifetime)
}

// AdminLink returns a URL that opens the portal as the admin. It is for the terminal of whoever runs the server.
func (s *Service) AdminLink(ctx context.Context, lifetime time.Duration) (Pass, error) {
	return s.link(ctx, s.Admin(), lifetime)
}

func (s *Service) link(ctx context.Context, caller Caller, lifetime time.Duration) (Pass, error) {
	pass, err := s.issue(ctx, caller, models.TokenLink, linkPrefix+strings.TrimPrefix(NewToken(), "prt_"), lifetime)
	pass.Value = s.config.PublicURL + LinkPath + "?link=" + pass.Value
	return pass, err
}

// OpenLink trades a link's token for a session.
func (s *Service) OpenLink(ctx context.Context, link string) (Pass, error) {
	caller, err := s.byHash(ctx, models.TokenLink, s.portalHash(link))
	if err != nil {
		return Pass{}, err
	}
	caller.expires = nil // a session outlives its link
	return s.issue(ctx, caller, models.TokenSession, NewToken(), linkSessionLifetime)
}

// OpenSession trades an admin or org token for a session.
func (s *Service) OpenSession(ctx context.Context, token string) (Pass, error) {
	caller, err := s.Authenticate(ctx, strings.TrimSpace(token))
	if err != nil {
		return Pass{}, err
	}
	if caller.Role == models.RolePublisher {
		return Pass{}, Refuse(CodeForbidden, "a publisher token can only publish; use an org or admin token")
	}
	return s.issue(ctx, caller, models.TokenSession, NewToken(), tokenSessionLifetime)
}

// Session finds out whose session this is, and counts the request against its rate.
func (s *Service) Session(ctx context.Context, session string) (Caller, error) {
	return s.byHash(ctx, models.TokenSession, s.portalHash(session))
}

// CloseSession ends the session that the caller came in by.
func (s *Service) CloseSession(ctx context.Context, caller Caller) error {
	if caller.token == nil {
		return nil
	}
	return missing("session", s.deleteToken(ctx, caller, models.TokenSession, caller.token.ID))
}
