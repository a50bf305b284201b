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
	token, err := config.Token(context.WithValue(ctx, oauth2.HTTPClient, &http.Client{
		Transport:     sender{transport},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		return cachedToken{}, refusalError(refusal)
	}
	if _, ok := errors.AsType[*url.Error](err); ok {
		return cachedToken{}, errors.New(failureResult(err, progress, timeout).Message)
	}
	if err != nil || len(token.AccessToken) > maxTokenBytes || !httpguts.ValidHeaderFieldValue(token.AccessToken) {
		return cachedToken{}, errors.New("the token URL's response has no usable access_token")
	}
	return cachedToken{value: token.AccessToken, renewAt: renewalTime(token.Expiry, time.Now())}, nil
}

func renewalTime(expiry, now time.Time) time.Time {
	if expiry.IsZero() {
		return now.Add(maxTokenAge)
	}
	life := expiry.Sub(now)
	return now.Add(min(life-min(tokenMargin, life/2), maxTokenAge))
}

// refusalError leaves out the body and the description, where servers repeat the credentials.
func refusalError(refusal *oauth2.RetrieveError) error {
	message := "the token URL responded with status " + statusText(refusal.Response.StatusCode)
	if code := refusal.ErrorCode; code != "" && len(code) <= maxErrorCodeBytes && strings.Trim(code, "abcdefghijklmnopqrstuvwxyz_") == "" {
		message += " (" + code + ")"
	}
	return errors.New(message)
}
