package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"
)

// Dial opens a TCP connection for another protocol than a webhook's, through the guard and the proxy.
func (c *Client) Dial(ctx context.Context, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, dialError{err}
	}
	// A broker can advertise any text as its host.
	host, err = normalizeHost(host, strings.HasPrefix(address, "["))
	if err != nil {
		return nil, dialError{err}
	}
	return c.connector.dial(ctx, host, port, &progress{})
}

// TLSConfig returns settings that trust the operator's authorities, and present certificate unless that is nil.
func (c *Client) TLSConfig(certificate *Certificate) (*tls.Config, error) {
	config := &tls.Config{RootCAs: c.connector.roots, MinVersion: tls.VersionTLS12}
	if certificate == nil {
		return config, nil
	}
	pair, err := certificate.load()
	if err != nil {
		return nil, err
	}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair, nil }
	return config, nil
}

// Handshake starts TLS to host on a connection from Dial. It closes the connection if that fails.
func Handshake(ctx context.Context, conn net.Conn, config *tls.Config, host string) (net.Conn, error) {
	secured, err := handshake(ctx, conn, config, host)
	if err != nil {
		return nil, handshakeError{error: err}
	}
	return secured, nil
}

// ParseURL reads a URL of any scheme. The error is safe to show to whoever gave the URL.
func ParseURL(raw string) (*url.URL, error) {
	switch {
	case len(raw) > MaxURLBytes:
		return nil, errURLTooLong
	case !utf8.ValidString(raw) || strings.ContainsFunc(raw, invisible):
		return nil, errURLCharacter
	}
	parsed, err := url.Parse(raw)
	if err != nil || parsed.Opaque != "" {
		return nil, errURLMalformed
	}
	return parsed, nil
}

// CheckHost is CheckURL for only the host and port of a URL.
func (c *Client) CheckHost(ctx context.Context, target *url.URL) error {
	authority, err := normalizeAuthority(target)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, registrationLookupTimeout)
	defer cancel()
	_, err = c.connector.guard.addresses(ctx, (&url.URL{Host: authority}).Hostname())
	if refusal, refused := errors.AsType[*guardError](err); refused {
		return refusal
	}
	return nil
}

// Explain describes a failure of the guard, a lookup, a connection or TLS. It reports false for any other error.
func Explain(err error) (Result, bool) {
	_, refused := errors.AsType[*guardError](err)
	_, unresolved := errors.AsType[*lookupError](err)
	_, dialing := errors.AsType[dialError](err)
	_, network := errors.AsType[*net.OpError](err)
	if !refused && !unresolved && !dialing && !network && !isClosed(err) && !isTLSFailure(err) {
		return Result{}, false
	}
	// The caller knows whether time ran out, so the deadline here is one that is never reached.
	return failureResult(err, &progress{deadline: time.Now().Add(time.Hour)}, 0), true
}

// Printable returns at most limit bytes of another party's text, safe in a database and on a terminal.
func Printable(text string, limit int) string { return sanitize([]byte(text), limit) }
