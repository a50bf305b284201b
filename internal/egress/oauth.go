package egress

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/net/http/httpguts"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
	"golang.org/x/sync/singleflight"
)

const (
	maxTokens     = 4096
	maxTokenBytes = 16 << 10
	// maxTokenAge also applies to tokens that come without an expiry.
	maxTokenAge = time.Hour
	// tokenMargin is how long before its expiry a token is renewed, so that it does not expire in transit.
	tokenMargin       = 30 * time.Second
	maxErrorCodeBytes = 64
)

// OAuth holds the OAuth 2 client credentials that authenticate requests to a receiver.
type OAuth struct {
	TokenURL, ClientID, ClientSecret, Audience string
	Scopes                                     []string
}

func (o *OAuth) key() digest {
	return digestOf(o.TokenURL, o.ClientID, o.ClientSecret, o.Audience, strings.Join(o.Scopes, " "))
}

type cachedToken struct {
	value   string
	renewAt time.Time
}

type tokenCache struct {
	tokens  *lru.Cache[digest, cachedToken]
	fetches singleflight.Group
}

func newTokenCache() (*tokenCache, error) {
	tokens, err := lru.New[digest, cachedToken](maxTokens)
	if err != nil {
		return nil, fmt.Errorf("create the token cache: %w", err)
	}
	return &tokenCache{tokens: tokens}, nil
}

func (t *tokenCache) fresh(key digest) (string, bool) {
	token, found := t.tokens.Get(key)
	return token.value, found && time.Now().Before(token.renewAt)
}

// drop forgets a rejected token, but not a newer one that has replaced it.
func (t *tokenCache) drop(key digest, rejected string) {
	if token, _ := t.tokens.Peek(key); token.value == rejected {
		t.tokens.Remove(key)
	}
}

// token returns a bearer token for r, or an error that is safe to show to users.
func (c *Client) token(ctx context.Context, r *Request, transport *http.Transport, deadline time.Time) (string, error) {
	credentials := *r.OAuth
	timeout := r.Timeout
	key := r.OAuth.key()
	if value, ok := c.tokens.fresh(key); ok {
		return value, nil
	}
	fetch := c.tokens.fetches.DoChan(string(key[:]), func() (any, error) {
		if value, ok := c.tokens.fresh(key); ok {
			return value, nil
		}
		// Other posts wait for this fetch, so it outlives the cancellation of the first.
		token, err := c.fetchToken(context.WithoutCancel(ctx), &credentials, transport, deadline, timeout)
		if err == nil {
			c.tokens.tokens.Add(key, token)
		}
		return token.value, err
	})
	select {
	case fetched := <-fetch:
		value, _ := fetched.Val.(string)
		return value, fetched.Err
	case <-ctx.Done():
		if errors.Is(ctx.Err(), context.Canceled) {
			return "", errors.New("the attempt was cancelled")
		}
		return "", fmt.Errorf("timeout: the token URL did not respond within %s", timeout)
	}
}

func (c *Client) fetchToken(ctx context.Context, credentials *OAuth, transport *http.Transport, deadline time.Time, timeout time.Duration) (cachedToken, error) {
	target, err := c.parseURL(credentials.TokenURL)
	if err != nil {
		return cachedToken{}, err
	}
	config := clientcredentials.Config{
		TokenURL: target.String(), ClientID: credentials.ClientID, ClientSecret: credentials.ClientSecret, Scopes: credentials.Scopes,
	}
	if credentials.Audience != "" {
		config.EndpointParams = url.Values{"audience": {credentials.Audience}}
	}
	ctx, cancel, progress := withProgress(ctx, deadline)
	defer cancel()
	ctx = context.WithValue(ctx, oauth2.HTTPClient, &http.Client{
		Transport:     sender{transport},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	})
	ask := func(style oauth2.AuthStyle) (cachedToken, *tokenFailure) {
		config.AuthStyle = style
		token, err := config.Token(ctx)
		if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
			return cachedToken{}, refusalFailure(refusal)
		}
		if _, ok := errors.AsType[*url.Error](err); ok {
			return cachedToken{}, &tokenFailure{message: failureResult(err, progress, timeout).Message, final: true}
		}
		if err != nil || len(token.AccessToken) > maxTokenBytes || !httpguts.ValidHeaderFieldValue(token.AccessToken) {
			return cachedToken{}, &tokenFailure{message: "the token URL's response has no usable access_token"}
		}
		return cachedToken{value: token.AccessToken, renewAt: renewalTime(token.Expiry, time.Now())}, nil
	}

	// Servers take the credentials as Basic authentication or in the form. The library can try both, but keeps only the last error.
	token, basic := ask(oauth2.AuthStyleInHeader)
	if basic == nil {
		return token, nil
	}
	if basic.final {
		return cachedToken{}, errors.New(basic.message)
	}
	token, form := ask(oauth2.AuthStyleInParams)
	if form == nil {
		return token, nil
	}
	return cachedToken{}, errors.New(realFailure(basic, form))
}

// tokenFailure is why one request brought no token.
type tokenFailure struct {
	message string
	// final is true if sending the credentials in another way cannot help.
	final bool
	// unrecognized is true for what a server says to credentials that are not where it looks for them.
	unrecognized bool
}

// realFailure picks the response to the request that the server understood. If that cannot be told, it gives both.
func realFailure(basic, form *tokenFailure) string {
	switch {
	case basic.message == form.message, form.unrecognized && !basic.unrecognized:
		return basic.message
	case basic.unrecognized && !form.unrecognized:
		return form.message
	default:
		return "with Basic authentication, " + basic.message + "; with the credentials in the form, " + form.message
	}
}

func renewalTime(expiry, now time.Time) time.Time {
	if expiry.IsZero() {
		return now.Add(maxTokenAge)
	}
	life := expiry.Sub(now)
	return now.Add(min(life-min(tokenMargin, life/2), maxTokenAge))
}

// refusalFailure leaves out the body and the description, where servers repeat the credentials.
func refusalFailure(refusal *oauth2.RetrieveError) *tokenFailure {
	status := refusal.Response.StatusCode
	code := refusal.ErrorCode
	failure := &tokenFailure{message: "the token URL responded with status " + statusText(status)}
	if code != "" && len(code) <= maxErrorCodeBytes && strings.Trim(code, "abcdefghijklmnopqrstuvwxyz_") == "" {
		failure.message += " (" + code + ")"
	}
	failure.final = status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
	switch code {
	case "invalid_client", "invalid_request":
		failure.unrecognized = true
	case "":
		failure.unrecognized = status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden
	}
	return failure
}
