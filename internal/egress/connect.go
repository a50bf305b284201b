package egress

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	maxHeaderBytes = 64 << 10
	maxIdlePerHost = 256
	maxIdle        = 4096
	// idleTimeout is less than the minute after which most load balancers close an idle connection.
	idleTimeout = 50 * time.Second
	// dialStagger is how long to wait for one address of a host before also dialing the next.
	dialStagger     = 250 * time.Millisecond
	maxDialsPerName = 8
)

// stage is how far a new connection has come.
type stage = int32

const (
	stageConnected stage = iota
	stageLookup
	stageDial
	stageHandshake
)

// progress ties a dial to the request that caused it. net/http hands a dial the values of
// the request's context but not its deadline, and does not say where time ran out.
type progress struct {
	deadline time.Time
	stage    atomic.Int32
	// link is under the request's connection, once it has one with TLS. reused is true if that has served another request.
	link   atomic.Pointer[tlsLink]
	reused atomic.Bool
}

type progressKey struct{}

// withProgress returns a context for one request, which must be over by deadline.
func withProgress(ctx context.Context, deadline time.Time) (context.Context, context.CancelFunc, *progress) {
	p := &progress{deadline: deadline}
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		p.link.Store(linkOf(got.Conn))
		p.reused.Store(got.Reused)
	}})
	ctx, cancel := context.WithDeadline(context.WithValue(ctx, progressKey{}, p), deadline)
	return ctx, cancel, p
}

// dialError is a failure to open a connection, as opposed to the loss of one.
type dialError struct{ error }

func (e dialError) Unwrap() error { return e.error }

// handshakeError is a failure to set up TLS.
type handshakeError struct {
	error
	// link is nil for a handshake with the proxy.
	link *tlsLink
}

func (e handshakeError) Unwrap() error { return e.error }

// connector opens the connections of every transport. It dials addresses, so that what
// the guard checked is what is reached, unless the operator has left names to the proxy.
type connector struct {
	guard  guard
	dialer Dialer
	roots  *x509.CertPool
}

// transport returns a new pool of connections that present clientCert, which may be nil.
//
// It speaks HTTP/1.1 only. Over HTTP/2, net/http silently repeats a POST that the server
// resets with a protocol error, and one stalled connection holds up every post to its host.
func (c *connector) transport(clientCert *tls.Certificate) *http.Transport {
	secure := &tls.Config{RootCAs: c.roots, MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"}}
	return &http.Transport{
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			return c.connect(ctx, address, nil, nil)
		},
		DialTLSContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			return c.connect(ctx, address, secure, clientCert)
		},
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
		MaxIdleConns:           maxIdle,
		MaxIdleConnsPerHost:    maxIdlePerHost,
		IdleConnTimeout:        idleTimeout,
	}
}

func (c *connector) connect(ctx context.Context, address string, secure *tls.Config, clientCert *tls.Certificate) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, dialError{err}
	}
	progress, ok := ctx.Value(progressKey{}).(*progress)
	if !ok {
		return nil, dialError{fmt.Errorf("the request to %s has no deadline", host)}
	}
	ctx, cancel := context.WithDeadline(ctx, progress.deadline)
	defer cancel()

	conn, err := c.dial(ctx, host, port, progress)
	if err != nil {
		return nil, err
	}
	if secure != nil {
		progress.stage.Store(stageHandshake)
		link := &tlsLink{Conn: conn, clientCert: clientCert}
		conn, err = link.secure(ctx, secure, host)
		if err != nil {
			return nil, err
		}
	}
	progress.stage.Store(stageConnected)
	return conn, nil
}

func (c *connector) dial(ctx context.Context, host, port string, progress *progress) (net.Conn, error) {
	progress.stage.Store(stageLookup)
	addrs, err := c.guard.addresses(ctx, host)
	if err != nil {
		return nil, err
	}
	progress.stage.Store(stageDial)
	var conn net.Conn
	if c.guard.namesToProxy {
		conn, err = c.dialer.DialContext(ctx, "tcp", net.JoinHostPort(host, port))
	} else {
		conn, err = c.dialFirst(ctx, alternateFamilies(addrs), port)
	}
	if err != nil {
		return nil, dialError{err}
	}
	return conn, nil
}

// handshake closes conn if it fails.
func handshake(ctx context.Context, conn net.Conn, config *tls.Config, host string) (net.Conn, error) {
	config = config.Clone()
	config.ServerName = host
	secured := tls.Client(conn, config)
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return secured, nil
}

// dialFirst returns the first connection to open, so that one dead address cannot use up the timeout.
func (c *connector) dialFirst(ctx context.Context, addrs []netip.Addr, port string) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	opened, failed := make(chan net.Conn), make(chan error, len(addrs))
	dial := func(addr netip.Addr) {
		conn, err := c.dialer.DialContext(ctx, "tcp", net.JoinHostPort(addr.String(), port))
		if err != nil {
			failed <- err
			return
		}
		select {
		case opened <- conn:
		case <-ctx.Done():
			_ = conn.Close()
		}
	}
	var cause error
	for started, failures := 0, 0; failures < len(addrs); {
		var next <-chan time.Time
		if started < len(addrs) {
			go dial(addrs[started])
			started++
			next = time.After(dialStagger)
		}
		select {
		case conn := <-opened:
			return conn, nil
		case err := <-failed:
			failures++
			// Prefer to report a refusal: other errors may only mean that this host has no IPv6 route.
			if cause == nil || isRefused(err) {
				cause = err
			}
		case <-next:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, cause
}

// alternateFamilies picks the addresses to try, taking IPv4 and IPv6 in turn.
func alternateFamilies(addrs []netip.Addr) []netip.Addr {
	var preferred, other, picked []netip.Addr
	for _, addr := range addrs {
		if addr.Is4() == addrs[0].Is4() {
			preferred = append(preferred, addr)
		} else {
			other = append(other, addr)
		}
	}
	for len(picked) < min(len(addrs), maxDialsPerName) {
		if len(preferred) > 0 {
			picked = append(picked, preferred[0])
			preferred = preferred[1:]
		}
		preferred, other = other, preferred
	}
	return picked
}
