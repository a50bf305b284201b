package service

import (
	"context"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/models"
)

// The bounds of an access link's lifetime.
const (
	MinAccessLifetime = time.Hour
	MaxAccessLifetime = 7 * day
)

const (
	accessLinkPrefix = "pra_"
	maxExpiredLabels = 100
)

// AccessInput asks for an access link.
type AccessInput struct {
	ReadOnly bool
	Lifetime time.Duration
	// Label, unless empty, lets ExpireAccess pick out the link.
	Label string
}

// AccessLink opens the portal as an organization, and its token works in the API as that organization's.
type AccessLink struct{ URL, Token string }

// GrantAccess returns an access link for the organization that the caller has entered.
func (s *Service) GrantAccess(ctx context.Context, caller Caller, in AccessInput) (AccessLink, error) {
	if err := firstError(caller.mustManage(), checkLine("label", in.Label, maxName)); err != nil {
		return AccessLink{}, err
	}
	if in.Lifetime < MinAccessLifetime || in.Lifetime > MaxAccessLifetime {
		return AccessLink{}, Invalid("expiry", "must be from 1 hour to 7 days")
	}
	token := &models.Token{Kind: models.TokenAccessLink, Role: models.RoleOrg, ReadOnly: in.ReadOnly, Label: in.Label}
	pass, err := s.issue(ctx, caller, token, accessLinkPrefix+strings.TrimPrefix(NewToken(), tokenPrefix), in.Lifetime)
	if err != nil {
		return AccessLink{}, err
	}
	return AccessLink{URL: s.linkURL(pass.Value), Token: pass.Value}, nil
}

func isAccessLink(token string) bool { return strings.HasPrefix(token, accessLinkPrefix) }

func (s *Service) byAccessLink(ctx context.Context, link Credential) (Caller, error) {
	return s.byStoredToken(ctx, link, models.TokenAccessLink, s.portalHash(link.Value))
}

// CloseAccess revokes the access link that the caller came in by, with the sessions that it opened.
func (s *Service) CloseAccess(ctx context.Context, caller Caller) error {
	if caller.token == nil || caller.token.Kind != models.TokenAccessLink {
		return Refuse(CodeForbidden, "only a token that came with a link to the portal can log out; an admin revokes the others")
	}
	return missing("token", s.deleteToken(ctx, caller, models.TokenAccessLink, caller.token.ID))
}

// ExpireAccess has the organization's links and sessions expire after a grace period at the latest. If there are
// labels, it applies only to the access links that have one of them, and to what those opened.
func (s *Service) ExpireAccess(ctx context.Context, caller Caller, grace time.Duration, labels []string) error {
	if err := caller.mustManage(); err != nil {
		return err
	}
	if grace < 0 {
		return Invalid("expiry", "must not be negative")
	}
	if len(labels) > maxExpiredLabels {
		return Invalid("labels", "may have at most %d entries", maxExpiredLabels)
	}
	for _, label := range labels {
		if label == "" {
			return Invalid("labels", "has an empty entry")
		}
		if err := checkLine("labels", label, maxName); err != nil {
			return err
		}
	}
	return s.change(ctx, caller, models.AuditLinkExpire, caller.OrgID.String(), func(ctx context.Context) error {
		return s.store.ExpireSessions(ctx, caller.OrgID, s.store.Now().Add(grace), labels)
	})
}
