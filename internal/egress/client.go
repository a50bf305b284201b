// Package egress owns outbound HTTP: the address guard, proxies, TLS and authentication to receivers.
// It connects only to addresses that the guard permits, and reports every outcome as a [Result]
// whose message is safe to show to the endpoint's owner.
package egress

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

// Resolver looks up host names. [net.Resolver] is one.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// Dialer opens connections. [net.Dialer] is one.
type Dialer interface {
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

// Config sets up a [Client]. Its zero value reaches public HTTPS servers only.
type Config struct {
	// AllowHTTP permits URLs without TLS.
	AllowHTTP bool
	// AllowNetworks are the non-public networks that may be reached.
	AllowNetworks []netip.Prefix
	// CAFile holds PEM certificates to trust besides the system's.
	CAFile string
	// Bind is the local address of outgoing connections.
	Bind netip.Addr
	// Proxy is an http, https or socks5 proxy that every connection is tunnelled through.
	Proxy *url.URL
	// ProxyNames has Proxy resolve host names. The guard then checks only hosts that are addresses, and localhost.
	ProxyNames bool
	// Resolver replaces the system's resolver.
	Resolver Resolver
	// Dialer replaces the system's dialer, and with it Bind. It is given
	// only addresses that passed the guard, or the proxy's.
	Dialer Dialer
}

// Client posts to receivers. It is safe for concurrent use.
type Client struct {
	allowHTTP        bool
	connector        *connector
	defaultTransport *http.Transport
	// certificateTransports has a transport per client certificate, so that two certificates never share a connection.
	certificateTransports *lru.Cache[digest, *http.Transport]
	tokens                *tokenCache
}

// New returns a client, or an error that names the wrong setting.
func New(config Config) (*Client, error) {
	if config.ProxyNames && config.Proxy == nil {
		return nil, errors.New("--egress-proxy-names needs --egress-proxy: without a proxy nothing would guard the addresses")
	}
	roots, err := loadRoots(config.CAFile)
	if err != nil {
		return nil, err
	}
	connector := &connector{guard: newGuard(config.AllowNetworks, config.Resolver), dialer: config.Dialer, roots: roots}
	connector.guard.namesToProxy = config.ProxyNames
	if connector.dialer == nil {
		connector.dialer = systemDialer(config.Bind)
	}
	if config.Proxy != nil {
		connector.dialer, err = newTunnel(config.Proxy, connector.dialer, roots)
		if err != nil {
			return nil, err
		}
	}
	certificateTransports, err := lru.NewWithEvict(maxCertificateTransports, func(_ digest, evicted *http.Transport) {
		evicted.CloseIdleConnections()
	})
	if err != nil {
		return nil, fmt.Errorf("create the transport cache: %w", err)
	}
	tokens, err := newTokenCache()
	if err != nil {
		return nil, err
	}
	return &Client{
		allowHTTP:             config.AllowHTTP,
		connector:             connector,
		defaultTransport:      connector.transport(nil),
		certificateTransports: certificateTransports,
		tokens:                tokens,
	}, nil
}

// Close drops the idle connections. Requests in flight are not interrupted.
func (c *Client) Close() {
	c.defaultTransport.CloseIdleConnections()
	c.certificateTransports.Purge()
}

func systemDialer(bind netip.Addr) *net.Dialer {
	dialer := &net.Dialer{KeepAlive: 15 * time.Second}
	if bind.IsValid() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(bind, 0))
	}
	return dialer
}

// loadRoots returns nil, which means the system's roots, when there is no file.
func loadRoots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("--ca-file: %w", err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("--ca-file: %s holds no PEM certificate", file)
	}
	return roots, nil
}

// digest is a hash of credentials, used as a cache key so that the key does not contain them.
type digest [sha256.Size]byte

func digestOf(parts ...string) digest {
	hash := sha256.New()
	for _, part := range parts {
		_, _ = fmt.Fprintf(hash, "%d:%s", len(part), part)
	}
	return digest(hash.Sum(nil))
}
