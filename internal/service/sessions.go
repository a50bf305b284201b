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

// issue stores a link or session, of which token has the kind and role. It is revoked with the token that the caller came in by.
func (s *Service) issue(ctx context.Context, caller Caller, token *models.Token, value string, lifetime time.Duration) (Pass, error) {
	pass := Pass{Value: value, ExpiresAt: s.store.Now().Add(lifetime)}
	if caller.expires != nil && caller.expires.Before(pass.ExpiresAt) {
		pass.ExpiresAt = caller.expires.UTC()
	}
	token.ID = models.NewID()
	token.Hash = s.portalHash(value)
	token.ExpiresAt = &pass.ExpiresAt
	token.Name = caller.Name()
	token.Actor = caller.portalActor(token.Kind)
	if token.Role != models.RoleAdmin {
		token.OrgID = &caller.OrgID
	}
	if from := caller.token; from != nil {
		token.ParentID = from.ParentID
		if from.Kind == models.TokenAPI || from.Kind == models.TokenAccessLink {
			token.ParentID = &from.ID
		}
	}
	if err := s.createToken(ctx, caller, token); err != nil {
		return pass, missing("organization", err)
	}
	if caller.person != nil {
		s.config.Log.InfoContext(ctx, "an admin signed in", "name", token.Name, "subject", caller.person.Subject, "session_id", token.ID)
	}
	return pass, nil
}

// PortalLink returns a URL that opens the portal as the caller's organization, never as an admin.
func (s *Service) PortalLink(ctx context.Context, caller Caller, readOnly bool) (Pass, error) {
	caller, err := s.createEntered(ctx, caller)
	if err != nil {
		return Pass{}, err
	}
	token := &models.Token{Role: models.RoleOrg, ReadOnly: readOnly}
	return s.link(ctx, caller, token, LinkLifetime)
}

// AdminLink returns a URL that opens the portal as the admin. It is for the terminal of whoever runs the server.
func (s *Service) AdminLink(ctx context.Context, lifetime time.Duration) (Pass, error) {
	return s.link(ctx, s.Admin(), &models.Token{Role: models.RoleAdmin}, lifetime)
}

func (s *Service) link(ctx context.Context, caller Caller, token *models.Token, lifetime time.Duration) (Pass, error) {
	token.Kind = models.TokenLink
	pass, err := s.issue(ctx, caller, token, linkPrefix+strings.TrimPrefix(NewToken(), tokenPrefix), lifetime)
	pass.Value = s.linkURL(pass.Value)
	return pass, err
}

func (s *Service) linkURL(token string) string {
	return s.config.PublicURL + LinkPath + "?link=" + token
}

// Link finds out whose link this is, and counts the request against its rate.
func (s *Service) Link(ctx context.Context, link Credential) (Caller, error) {
	if isAccessLink(link.Value) {
		return s.byAccessLink(ctx, link)
	}
	return s.byStoredToken(ctx, link, models.TokenLink, s.portalHash(link.Value))
}

// OpenSession returns a session for a caller who came in by a link, by single sign-on, or by an admin or org token.
func (s *Service) OpenSession(ctx context.Context, caller Caller) (Pass, error) {
	if caller.Role == models.RolePublisher {
		return Pass{}, Refuse(CodeForbidden, "a publisher token can only publish; use an org or admin token")
	}
	if caller.Role == models.RoleBackend {
		return Pass{}, Refuse(CodeForbidden, "a backend token is for programs; have it make a portal link, or use an org or admin token")
	}
	lifetime := tokenSessionLifetime
	if caller.token != nil && caller.token.Kind == models.TokenLink {
		lifetime = linkSessionLifetime
		caller.expires = nil // a session outlives its link
	}
	return s.issue(ctx, caller, &models.Token{Kind: models.TokenSession, Role: caller.Role, ReadOnly: caller.ReadOnly}, NewToken(), lifetime)
}

// Session finds out whose session this is, and counts the request against its rate.
func (s *Service) Session(ctx context.Context, session Credential) (Caller, error) {
	return s.byStoredToken(ctx, session, models.TokenSession, s.portalHash(session.Value))
}

// CloseSession ends the session that the caller came in by.
func (s *Service) CloseSession(ctx context.Context, caller Caller) error {
	if caller.token == nil {
		return nil
	}
	return missing("session", s.deleteToken(ctx, caller, models.TokenSession, caller.token.ID))
}
