package service

import (
	"context"
	"fmt"
)

// action names a kind of change, as target.verb.
type action string

const (
	actionEndpointCreate     action = "endpoint.create"
	actionEndpointUpdate     action = "endpoint.update"
	actionEndpointDelete     action = "endpoint.delete"
	actionEndpointRotate     action = "endpoint.rotate_secret"
	actionDeliveryRetry      action = "delivery.retry"
	actionDeliveryCancel     action = "delivery.cancel"
	actionReplayStart        action = "replay.start"
	actionReplayStop         action = "replay.stop"
	actionEventTypePut       action = "event_type.put"
	actionEventTypeRetire    action = "event_type.retire"
	actionOrganizationCreate action = "organization.create"
	actionOrganizationUpdate action = "organization.update"
	actionOrganizationDelete action = "organization.delete"
	actionTokenCreate        action = "token.create"
	actionTokenDelete        action = "token.delete"
	actionSessionOpen        action = "session.open"
	actionSessionClose       action = "session.close"
)

// change makes a change for a caller. Everything that a user changes, other than by publishing, goes through here,
// so this is the one place that knows who did what to which record.
func (s *Service) change(ctx context.Context, caller Caller, what action, targetID string, apply func(context.Context) error) error {
	if err := caller.MustWrite(); err != nil && what != actionSessionOpen && what != actionSessionClose {
		return err
	}
	if err := apply(ctx); err != nil {
		return fmt.Errorf("%s %s: %w", what, targetID, err)
	}
	s.config.Log.DebugContext(ctx, "change", "action", what, "target_id", targetID, "actor", caller.actor(), "org_id", caller.OrgID)
	return nil
}

// actor names the credential that the caller came in with, and reveals nothing of it. It also names the person, if known.
func (c Caller) actor() string {
	switch {
	case c.person != nil:
		return c.Name() + " (single sign-on)"
	case c.Name() != "":
		return fmt.Sprintf("%s (session %s)", c.Name(), c.token.ID)
	case c.token != nil:
		return string(c.token.Kind) + " " + c.token.ID.String()
	case c.IsAdmin():
		return "the admin token"
	default:
		return "an access token"
	}
}
