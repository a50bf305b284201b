package service

import (
	"context"
	"errors"
	"log/slog"
	"net/url"
	"time"

	"golang.org/x/time/rate"

	"github.com/postrider-dev/postrider/internal/floodlog"
	"github.com/postrider-dev/postrider/internal/oidcauth"
	"github.com/postrider-dev/postrider/models"
)

const (
	// ssoSessionLifetime also bounds how long someone stays an admin after the provider has removed them.
	ssoSessionLifetime = 8 * time.Hour
	// suspectSignInsPerSecond is shared by all addresses that are past their limit of failed authentications. Only the
	// provider can tell a good code from a bad one, so it is still asked, but not flooded.
	suspectSignInsPerSecond = 5
)

// SSO signs admins in through an identity provider. It is safe for concurrent use.
type SSO struct {
	service  *Service
	provider *oidcauth.Provider
	suspects *rate.Limiter
	refusals *floodlog.Log
}

// loggedRefusals lets an operator who fixes one cause after another read each at once.
const loggedRefusals = 10

// NewSSO returns single sign-on through provider.
func (s *Service) NewSSO(provider *oidcauth.Provider) *SSO {
	return &SSO{
		service: s, provider: provider,
		suspects: rate.NewLimiter(suspectSignInsPerSecond, suspectSignInsPerSecond), refusals: floodlog.New(s.config.Log, loggedRefusals),
	}
}

// Name is the name of a person who came in by single sign-on. It is empty for any other caller.
func (c Caller) Name() string {
	switch {
	case c.person != nil:
		return c.person.Name
	case c.token != nil && c.token.Kind == models.TokenSession:
		return c.token.Name
	default:
		return ""
	}
}

// Begin returns the provider's page for a new sign-in. The browser must keep flow until it is back.
func (s *SSO) Begin(ctx context.Context, flow oidcauth.Flow) (string, error) {
	authURL, err := s.provider.AuthURL(ctx, flow)
	if err != nil {
		return "", providerUnavailable(err)
	}
	return authURL, nil
}

// Finish returns the admin whom the provider's response stands for, to open a session for. flow is the one given to Begin.
func (s *SSO) Finish(ctx context.Context, flow Credential, response url.Values) (Caller, error) {
	failures := s.service.failures
	secret := oidcauth.Flow(flow.Value)
	asksProvider := secret.HasState(response.Get("state"))
	if asksProvider && failures.pastLimit(flow) && !s.suspects.AllowN(failures.now(), 1) {
		return Caller{}, ErrTooManyFailures
	}
	person, err := s.provider.Finish(ctx, secret, response)
	if errors.Is(err, oidcauth.ErrUnavailable) {
		return Caller{}, providerUnavailable(err)
	}
	if err != nil {
		return Caller{}, failures.count(flow, hashOf(flow.Value), s.refuse(ctx, err))
	}
	if !person.Admin {
		s.service.config.Log.WarnContext(ctx, "someone who is no admin was refused", "name", person.Name, "subject", person.Subject, "reason", person.Reason)
		return Caller{}, Refuse(CodeForbidden, "your identity provider knows you as %s, who is not an admin here; ask an admin for access", person.Name)
	}
	caller := s.service.Admin()
	caller.person = &person
	caller.expires = new(s.service.store.Now().Add(ssoSessionLifetime))
	return caller, nil
}

// refuse logs why a sign-in failed, and returns what to tell the visitor.
func (s *SSO) refuse(ctx context.Context, cause error) *Error {
	if errors.Is(cause, oidcauth.ErrWrongState) {
		return Refuse(CodeUnauthorized, "that sign-in has expired, was already used, or began in another browser; allow cookies for this site, and sign in again")
	}
	if said, ok := errors.AsType[*oidcauth.ProviderError](cause); ok {
		s.refusals.Write(ctx, "provider", slog.LevelWarn, "the identity provider refused a sign-in", slog.Any("error", cause))
		return Refuse(CodeUnauthorized, "the identity provider refused the sign-in, and said “%s”", said)
	}
	s.refusals.Write(ctx, "token", slog.LevelWarn, "an ID token was refused", slog.Any("error", cause))
	return Refuse(CodeUnauthorized, "the identity provider’s response could not be verified; the server’s log has the cause")
}

func providerUnavailable(cause error) *Error {
	refusal := retryLater(CodeUnavailable, "the identity provider is unavailable; try again shortly, or sign in with a token")
	refusal.cause = cause
	return refusal
}
