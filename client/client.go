// Package client publishes events to a Postrider server and manages its resources ([Client]),
// and checks the signatures of the webhooks that such a server sends ([Verifier]).
//
// Organizations, events and endpoints may be named by the platform's own ids: see [Ref].
//
// A call that the server refuses returns a [*Problem]. A list is an iterator that fetches
// pages as it goes, newest first, and ends after yielding an error.
package client

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"
)

const (
	prefix         = "/notifications"
	defaultRetries = 5
	defaultTimeout = time.Minute
)

// Client calls one server with one token. Goroutines may share it.
//
// Publishing, reading and PutOrganization are tried again after a network error, a 429 or a 5xx.
// Other calls are tried again only after the server's own 429, since otherwise a repeat could act twice.
// Redirects are never followed.
type Client struct {
	base  string
	token string
	org   *Ref
	// confined is true when org holds for every call.
	confined bool
	http     http.Client
	retries  int
}

// Option changes a default of [New].
type Option func(*Client)

// WithHTTPClient sends requests through a copy of h. The default gives each try one minute.
func WithHTTPClient(h *http.Client) Option {
	return func(c *Client) { c.http = *h }
}

// WithRetries sets how many more tries may follow the first. The default is 5. The waits double
// from about 250 ms to at most 8 s, and are never shorter than the server's Retry-After.
func WithRetries(n int) Option {
	return func(c *Client) { c.retries = n }
}

// New returns a client of the server at serverURL, such as https://webhooks.example.com or https://example.com/hooks.
func New(serverURL, token string, options ...Option) (*Client, error) {
	u, err := url.Parse(strings.TrimSpace(serverURL))
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("the server's URL must look like https://webhooks.example.com or http://127.0.0.1:8080")
	}
	token = strings.TrimSpace(token)
	if token == "" || strings.ContainsFunc(token, unicode.IsControl) {
		return nil, errors.New("the token must be one line of text")
	}
	c := &Client{
		base:    strings.TrimSuffix(strings.TrimRight(u.String(), "/"), prefix) + prefix,
		token:   token,
		http:    http.Client{Timeout: defaultTimeout},
		retries: defaultRetries,
	}
	for _, option := range options {
		option(c)
	}
	// A followed redirect would turn a POST into a GET, or take the token elsewhere.
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}
