package oidcauth

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/postrider-dev/postrider/internal/jwtauth"
)

const (
	rediscoverAfter = time.Hour
	// failurePause is how long a failed discovery is remembered, since anyone can cause one.
	failurePause = time.Second
)

// endpoints is what the provider's discovery document leads to.
type endpoints struct {
	provider *oidc.Provider
	oauth    *oauth2.Config
	issuer   *jwtauth.Issuer
}

// discovery is one reading of the document. Its other fields are set once done is closed.
type discovery struct {
	done      chan struct{}
	endpoints *endpoints
	err       error
	expires   time.Time
}

func (d *discovery) expired() bool {
	select {
	case <-d.done:
		return time.Now().After(d.expires)
	default:
		return false
	}
}

// Discover reads the provider's discovery document, to find a wrong issuer before the first sign-in does.
func (p *Provider) Discover(ctx context.Context) error {
	_, err := p.endpoints(ctx)
	return err
}

// endpoints returns the outcome of a recent discovery, or waits for a new one, which concurrent calls share.
func (p *Provider) endpoints(ctx context.Context) (*endpoints, error) {
	current := p.currentDiscovery(ctx)
	select {
	case <-current.done:
		return current.endpoints, current.err
	case <-ctx.Done():
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, ctx.Err())
	}
}

func (p *Provider) currentDiscovery(ctx context.Context) *discovery {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.discovery == nil || p.discovery.expired() {
		p.discovery = &discovery{done: make(chan struct{})}
		go p.discover(context.WithoutCancel(ctx), p.discovery)
	}
	return p.discovery
}

func (p *Provider) discover(ctx context.Context, into *discovery) {
	defer close(into.done)
	found, err := p.readDocument(ctx)
	if err != nil {
		into.err = fmt.Errorf("%w: reading its discovery document: %w", ErrUnavailable, err)
		into.expires = time.Now().Add(failurePause)
		return
	}
	into.endpoints = found
	into.expires = time.Now().Add(rediscoverAfter)
}

func (p *Provider) readDocument(ctx context.Context) (*endpoints, error) {
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, p.client), p.config.Issuer)
	if mismatch, ok := errors.AsType[*oidc.IssuerMismatchError](err); ok {
		return nil, fmt.Errorf("the provider calls itself %q, and --oidc-issuer must be exactly that", mismatch.Discovered)
	}
	if err != nil {
		return nil, errors.New(oneLine(err.Error())) // It may hold a whole error page.
	}
	var document struct {
		JWKSURL     string   `json:"jwks_uri"`
		AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
	}
	if err := provider.Claims(&document); err != nil {
		return nil, fmt.Errorf("decoding it: %w", err)
	}
	endpoint := provider.Endpoint()
	addresses := []string{endpoint.AuthURL, endpoint.TokenURL, document.JWKSURL}
	if provider.UserInfoEndpoint() != "" {
		addresses = append(addresses, provider.UserInfoEndpoint())
	}
	for _, address := range addresses {
		if at, err := url.Parse(address); err != nil || !isProtected(at) {
			return nil, fmt.Errorf("the endpoint %q is not an https:// URL", address)
		}
	}
	// Left to itself, oauth2 would try both styles, and so send a code twice.
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	lacksBasic := len(document.AuthMethods) > 0 && !slices.Contains(document.AuthMethods, "client_secret_basic")
	if p.config.ClientSecret == "" || lacksBasic {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return &endpoints{
		provider: provider,
		issuer:   jwtauth.NewIssuer(p.config.Issuer, document.JWKSURL, p.config.ClientID),
		oauth: &oauth2.Config{
			ClientID: p.config.ClientID, ClientSecret: p.config.ClientSecret,
			Endpoint: endpoint, RedirectURL: p.redirectURL, Scopes: p.config.scopes(),
		},
	}, nil
}
