package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// change makes a change for a caller, and puts it in the audit log. Everything that a user changes, other than by
// publishing, goes through here. apply must write with the context that it is given.
func (s *Service) change(ctx context.Context, caller Caller, what models.AuditAction, targetID string, apply func(context.Context) error) error {
	if err := caller.MustWrite(); err != nil && what.Target() != models.TargetSession {
		return err
	}
	entry := models.AuditEntry{OrgID: &caller.OrgID, Actor: caller.actor(), Action: what, TargetID: targetID}
	log := s.config.Log.With("action", what, "target_id", targetID, "org_id", caller.OrgID, "actor", entry.Actor)
	if caller.token != nil {
		log = log.With("token_id", caller.token.ID)
	}
	err := s.store.Audited(ctx, entry, apply)
	if errors.Is(err, store.ErrNotAudited) {
		// The change was made, and an error would have the caller make it again.
		log.ErrorContext(ctx, "a change is missing from the audit log", "error", err)
		return nil
	}
	if err != nil {
		return fmt.Errorf("%s %s: %w", what, targetID, err)
	}
	log.DebugContext(ctx, "change")
	return nil
}

// actor names the person or the credential behind a request, in words that read well after "by". It reveals no secret.
func (c Caller) actor() string {
	switch {
	case c.Name() != "":
		return c.Name() + " (single sign-on)"
	case c.token == nil && c.IsAdmin():
		return "the admin token"
	case c.token == nil:
		return "an access token"
	case c.token.Kind != models.TokenAPI:
		return cmp.Or(c.token.Actor, fmt.Sprintf("the portal %s %s", c.token.Kind, c.token.ID))
	case c.token.Name != "":
		return "the token " + c.token.Name
	default:
		return fmt.Sprintf("the %s token %s", c.token.Role, c.token.ID)
	}
}

// portalActor names whoever will use a link or session that the caller makes.
func (c Caller) portalActor(kind models.TokenKind) string {
	switch {
	case kind == models.TokenLink, kind == models.TokenAccessLink:
		return "a portal link from " + c.actor()
	case c.person != nil, c.token != nil && c.token.Kind != models.TokenAPI:
		return c.actor()
	default:
		return c.actor() + " in the portal"
	}
}
