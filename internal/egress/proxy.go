package egress

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"

	"golang.org/x/net/proxy"
)

var proxyPorts = map[string]string{"http": "80", "https": "443", "socks5": "1080", "socks5h": "1080"}

// proxyError is a tunnel that did not open. status is the proxy's response to CONNECT, if it gave one.
type proxyError struct {
	status int
	cause  error
}

func (e *proxyError) Error() string { return fmt.Sprintf("proxy: status %d: %v", e.status, e.cause) }
func (e *proxyError) Unwrap() error { return e.cause }

// newTunnel returns a dialer that reaches addresses through the proxy. Plain HTTP is
// tunnelled too: handed a request, a proxy would resolve the name again, past the guard.
func newTunnel(through *url.URL, direct Dialer, roots *x509.CertPool) (Dialer, error) {
	port, known := proxyPorts[through.Scheme]
	if !known || through.Hostname() == "" {
		return nil, errors.New("--egress-proxy must be an http://, https:// or socks5:// URL with a host")
	}
	address := net.JoinHostPort(through.Hostname(), cmp.Or(through.Port(), port))
	if through.Scheme != "http" && through.Scheme != "https" {
		return newSOCKSTunnel(address, through.User, direct)
	}
	tunnel := &httpTunnel{direct: direct, address: address, host: through.Hostname(), header: http.Header{"User-Agent": {""}}}
	if through.Scheme == "https" {
		tunnel.secure = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	if through.User != nil {
		tunnel.header.Set("Proxy-Authorization", basicAuth(through.User))
	}
	return tunnel, nil
}

// httpTunnel dials with CONNECT.
type httpTunnel struct {
	direct        Dialer
	address, host string
	secure        *tls.Config
	header        http.Header
}

func (t *httpTunnel) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := t.direct.DialContext(ctx, network, t.address)
	if err != nil {
		return nil, &proxyError{cause: err}
	}
	if t.secure != nil {
		conn, err = handshake(ctx, conn, t.secure, t.host)
		if err != nil {
			return nil, &proxyError{cause: handshakeError{error: err}}
		}
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() })
	status, err := t.requestTunnel(conn, address)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil || !successful(status) {
		_ = conn.Close()
		return nil, &proxyError{status: status, cause: err}
	}
	return conn, nil
}

// requestTunnel sends CONNECT and returns the status of the proxy's response.
func (t *httpTunnel) requestTunnel(conn net.Conn, address string) (int, error) {
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: t.header}
	if err := request.Write(conn); err != nil {
		return 0, fmt.Errorf("send CONNECT: %w", err)
	}
	// The buffer cannot consume bytes from the receiver, because in HTTP and TLS the client sends first.
	response, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxHeaderBytes)), request) //nolint:bodyclose // The body is the tunnel.
	if err != nil {
		return 0, fmt.Errorf("read the response to CONNECT: %w", err)
	}
	return response.StatusCode, nil
}

// socksTunnel dials with SOCKS5.
type socksTunnel struct{ socks Dialer }

func newSOCKSTunnel(address string, user *url.Userinfo, direct Dialer) (Dialer, error) {
	var auth *proxy.Auth
	if user != nil {
		auth = &proxy.Auth{User: user.Username()}
		auth.Password, _ = user.Password()
	}
	dialer, err := proxy.SOCKS5("tcp", address, auth, socksForward{direct})
	if err != nil {
		return nil, fmt.Errorf("--egress-proxy: %w", err)
	}
	socks, ok := dialer.(Dialer)
	if !ok {
		return nil, errors.New("--egress-proxy: the SOCKS5 dialer cannot be given a timeout")
	}
	return socksTunnel{socks}, nil
}

func (t socksTunnel) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := t.socks.DialContext(ctx, network, address)
	if err != nil {
		return nil, &proxyError{cause: err}
	}
	return conn, nil
}

// socksForward adds the Dial that [proxy.SOCKS5] asks for, though it calls DialContext.
type socksForward struct{ Dialer }

func (f socksForward) Dial(network, address string) (net.Conn, error) {
	return f.DialContext(context.Background(), network, address)
}
