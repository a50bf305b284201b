package oidcauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/postrider-dev/postrider/internal/jwtauth"
)

const requestTimeout = 10 * time.Second

var (
	// ErrUnavailable means that the provider is down, slow, or not what --oidc-issuer says.
	ErrUnavailable = errors.New("the identity provider is unavailable")
	// ErrWrongState means that a response is not for a sign-in that this browser began.
	ErrWrongState = errors.New("the state is not this browser's")
)

// ProviderError is a refusal in the provider's own words, each made one short line.
type ProviderError struct{ Code, Description string }

func newProviderError(code, description string) *ProviderError {
	return &ProviderError{Code: oneLine(code), Description: oneLine(description)}
}

func (e *ProviderError) Error() string {
	if e.Description == "" {
		return e.Code
	}
	return e.Code + ": " + e.Description
}

// Provider is a client of one identity provider. It is safe for concurrent use.
type Provider struct {
	config      Config
	redirectURL string
	rules       []rule
	client      *http.Client

	mu        sync.Mutex
	discovery *discovery
}

// New returns a Provider that has people sent back to redirectURL. config must have passed Check. New makes no request.
func New(config Config, redirectURL string) (*Provider, error) {
	rules, err := parseRules(config.AdminClaims)
	if err != nil {
		return nil, err
	}
	// A redirect could take the client's secret, or the discovery of keys, somewhere else.
	client := &http.Client{Timeout: requestTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return &Provider{config: config, redirectURL: redirectURL, rules: rules, client: client}, nil
}

// AuthURL returns the provider's page at which a sign-in begins. Any error is an [ErrUnavailable].
func (p *Provider) AuthURL(ctx context.Context, flow Flow) (string, error) {
	at, err := p.endpoints(ctx)
	if err != nil {
		return "", err
	}
	return at.oauth.AuthCodeURL(flow.State(), oidc.Nonce(flow.nonce()), oauth2.S256ChallengeOption(flow.verifier())), nil
}

// Finish returns who signed in. response is the query with which the provider sent the browser back.
// An error other than [ErrUnavailable], [ErrWrongState] or a [*ProviderError] says what is wrong with the ID token.
func (p *Provider) Finish(ctx context.Context, flow Flow, response url.Values) (Person, error) {
	// The state comes first, so that a crafted link cannot put its own text on a page.
	if !flow.HasState(response.Get("state")) {
		return Person{}, ErrWrongState
	}
	if code := response.Get("error"); code != "" {
		return Person{}, newProviderError(code, response.Get("error_description"))
	}
	at, err := p.endpoints(ctx)
	if err != nil {
		return Person{}, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	tokens, err := at.oauth.Exchange(ctx, response.Get("code"), oauth2.VerifierOption(flow.verifier()))
	if err != nil {
		return Person{}, explainExchange(err)
	}
	subject, claims, err := at.verify(ctx, flow, tokens)
	if err != nil {
		return Person{}, err
	}
	known := sources{claims}
	if !known.incomplete(p.rules) || at.provider.UserInfoEndpoint() == "" {
		return known.person(subject, p.rules), nil
	}
	// Some providers keep groups and names out of the ID token. If this fails, the ID token alone decides.
	more, err := at.userInfo(ctx, subject, tokens)
	person := append(known, more).person(subject, p.rules)
	if err != nil && !person.Admin {
		person.Reason += "; " + oneLine(err.Error())
	}
	return person, nil
}

func explainExchange(err error) error {
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if ok && refusal.ErrorCode != "" && refusal.Response.StatusCode < http.StatusInternalServerError {
		return newProviderError(refusal.ErrorCode, refusal.ErrorDescription)
	}
	return fmt.Errorf("%w: exchanging the code: %s", ErrUnavailable, oneLine(err.Error()))
}

// verify checks the ID token among tokens.
func (e *endpoints) verify(ctx context.Context, flow Flow, tokens *oauth2.Token) (subject string, claims jwtauth.Claims, err error) {
	signed, ok := tokens.Extra("id_token").(string)
	if !ok || signed == "" {
		return "", nil, errors.New("the provider sent no ID token")
	}
	token, claims, err := e.issuer.Verify(ctx, signed)
	party := scalar(claims.Find("azp"))
	switch {
	case errors.Is(err, jwtauth.ErrKeysUnavailable):
		return "", nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	case err != nil:
		return "", nil, fmt.Errorf("verifying the ID token: %w", err)
	case token.Nonce != flow.nonce():
		return "", nil, errors.New("the ID token has the nonce of another sign-in")
	case party != "" && party != e.oauth.ClientID:
		return "", nil, errors.New("the ID token was issued to another client")
	case token.Subject == "":
		return "", nil, errors.New("the ID token has no subject")
	default:
		return token.Subject, claims, nil
	}
}

func (e *endpoints) userInfo(ctx context.Context, subject string, tokens *oauth2.Token) (jwtauth.Claims, error) {
	info, err := e.provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err != nil {
		return nil, fmt.Errorf("reading the UserInfo endpoint: %w", err)
	}
	if info.Subject != subject {
		return nil, errors.New("the UserInfo endpoint described someone else")
	}
	var claims json.RawMessage
	if err := info.Claims(&claims); err != nil {
		return nil, fmt.Errorf("decoding the UserInfo response: %w", err)
	}
	return jwtauth.Claims(claims), nil
}
