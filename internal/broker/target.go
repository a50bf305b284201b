package broker

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

const (
	// maxDialTime bounds a connection that a client makes in the background, outside any attempt.
	maxDialTime = 30 * time.Second
	// maxConnections bounds one client, whatever number of servers its cluster advertises.
	maxConnections   = 512
	maxResponseBytes = 1 << 20
	maxHeaderBytes   = 64 << 10
	httpIdleTimeout  = 50 * time.Second
)

var errTooManyConnections = errors.New("the client has too many connections")

// Target is one endpoint's address and credentials, and its client's only way to the network.
type Target struct {
	URL *url.URL
	// Endpoint is the scheme and host of the server that a cloud kind uses in place of its provider's, or nil.
	Endpoint *url.URL
	// Plaintext says that the URL turns TLS off, which the operator has allowed.
	Plaintext bool
	// Auth has an empty Type if there is none. For a role it has the ExternalID.
	Auth models.Auth

	egress         *egress.Client
	allowPlaintext bool
	tls            *tls.Config

	mu     sync.Mutex
	conns  map[*conn]struct{}
	closed bool
	// dialErr is the latest failure to connect. Many clients hide it, or keep only its text.
	dialErr  error
	failedAt time.Time
}

// Dial connects through the address guard, and makes the TLS handshake unless the target is Plaintext.
// It speaks TCP, whatever the network is called.
func (t *Target) Dial(ctx context.Context, _, address string) (net.Conn, error) {
	return t.dial(ctx, address, t.TLS())
}

// DialTCP is Dial for a client that starts TLS by itself, with the settings of [Target.TLS].
func (t *Target) DialTCP(ctx context.Context, _, address string) (net.Conn, error) {
	return t.dial(ctx, address, nil)
}

// TLS returns the operator's authorities and the endpoint's client certificate, without a ServerName.
// It returns nil if the target is Plaintext.
func (t *Target) TLS() *tls.Config {
	if t.Plaintext {
		return nil
	}
	return t.tls.Clone()
}

// HTTPClient returns a client that connects through the address guard, follows no redirect, and reads at most 1 MiB of a response.
func (t *Target) HTTPClient() *http.Client {
	transport := &http.Transport{
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			if !t.allowPlaintext {
				return nil, errPlaintext
			}
			return t.dial(ctx, address, nil)
		},
		DialTLSContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			return t.dial(ctx, address, t.tls)
		},
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
		MaxIdleConnsPerHost:    models.DefaultMaxConcurrency,
		IdleConnTimeout:        httpIdleTimeout,
	}
	return &http.Client{
		Transport:     boundedTransport{transport},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

type boundedTransport struct{ transport *http.Transport }

func (b boundedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	response.Body = http.MaxBytesReader(nil, response.Body, maxResponseBytes)
	return response, nil
}

func (t *Target) dial(ctx context.Context, address string, secure *tls.Config) (net.Conn, error) {
	bounded, cancel := context.WithTimeout(ctx, maxDialTime)
	defer cancel()
	opened, err := t.connect(bounded, address, secure)
	if err != nil && ctx.Err() == nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.dialErr = err
		t.failedAt = time.Now()
	}
	return opened, err
}

func (t *Target) connect(ctx context.Context, address string, secure *tls.Config) (net.Conn, error) {
	if t.isClosed() {
		return nil, net.ErrClosed
	}
	raw, err := t.egress.Dial(ctx, address)
	if err != nil {
		return nil, err
	}
	tracked := &conn{Conn: raw, target: t}
	if err := t.track(tracked); err != nil {
		_ = raw.Close()
		return nil, err
	}
	if secure == nil {
		return tracked, nil
	}
	host, _, _ := net.SplitHostPort(address) // Dial has checked it
	return egress.Handshake(ctx, tracked, secure, host)
}

func (t *Target) isClosed() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.closed
}

func (t *Target) track(c *conn) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.closed:
		return net.ErrClosed
	case len(t.conns) >= maxConnections:
		return errTooManyConnections
	case t.conns == nil:
		t.conns = map[*conn]struct{}{}
	}
	t.conns[c] = struct{}{}
	return nil
}

// dialFailure returns the latest failure to connect, or nil if there was none since then.
func (t *Target) dialFailure(since time.Time) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failedAt.Before(since) {
		return nil
	}
	return t.dialErr
}

// disconnect closes every connection and allows no more, so that nothing which a client still holds can be sent.
func (t *Target) disconnect() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	for c := range t.conns {
		_ = c.Conn.Close()
	}
	clear(t.conns)
}

// conn is a connection that its target knows of.
type conn struct {
	net.Conn
	target *Target
}

func (c *conn) Close() error {
	c.target.mu.Lock()
	delete(c.target.conns, c)
	c.target.mu.Unlock()
	return c.Conn.Close()
}
