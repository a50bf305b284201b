package egress

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"flag"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

const (
	// patient is a timeout that a test never reaches, however busy the machine.
	patient = 2 * time.Minute
	// publicIP passes the guard. It is never dialed: only fake dialers and proxies see it.
	publicIP = "93.184.216.34"
)

var loopback = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line is parsed later, and can choose another
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("os/signal.NotifyContext.func1"))
}

type resolverFunc func(ctx context.Context, host string) ([]netip.Addr, error)

func (f resolverFunc) LookupNetIP(ctx context.Context, _, host string) ([]netip.Addr, error) {
	return f(ctx, host)
}

// resolveTo resolves every name to addrs. With no addrs, every lookup fails.
func resolveTo(addrs ...string) resolverFunc {
	return func(_ context.Context, host string) ([]netip.Addr, error) {
		if len(addrs) == 0 {
			return nil, &net.DNSError{Name: host, Err: "no such host", Server: "resolver.internal", IsNotFound: true}
		}
		var found []netip.Addr
		for _, addr := range addrs {
			found = append(found, netip.MustParseAddr(addr))
		}
		return found, nil
	}
}

type dialerFunc func(ctx context.Context, address string) (net.Conn, error)

func (f dialerFunc) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	return f(ctx, address)
}

// dialOwnServers keeps a test on loopback even if the guard is broken.
func dialOwnServers(ctx context.Context, address string) (net.Conn, error) {
	if at, err := netip.ParseAddrPort(address); err != nil || !at.Addr().IsLoopback() {
		return nil, errors.New("tests dial loopback only")
	}
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}

func newClient(tb testing.TB, config Config) *Client {
	tb.Helper()
	if config.Resolver == nil {
		config.Resolver = resolveTo()
	}
	if config.Dialer == nil && !config.Bind.IsValid() {
		config.Dialer = dialerFunc(dialOwnServers)
	}
	client, err := New(config)
	require.NoError(tb, err)
	tb.Cleanup(client.Close)
	return client
}

func devClient(tb testing.TB) *Client {
	tb.Helper()
	return newClient(tb, Config{AllowHTTP: true, AllowNetworks: loopback})
}

func request(url string) Request { return Request{URL: url, Body: []byte(`{"n":1}`), Timeout: patient} }

func serve(tb testing.TB, handler http.HandlerFunc) *httptest.Server {
	tb.Helper()
	server := httptest.NewServer(handler)
	tb.Cleanup(server.Close)
	return server
}

func serveTLS(t *testing.T, config *tls.Config, handler http.HandlerFunc) *httptest.Server {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	server.TLS = config
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	return server
}

// listen hands each connection to talk, and returns the address.
func listen(t *testing.T, talk func(net.Conn)) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			context.AfterFunc(t.Context(), func() { _ = conn.Close() })
			running.Go(func() {
				defer conn.Close()
				talk(conn)
			})
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return listener.Addr().String()
}

// readRequest consumes one request and reports whether there was one.
func readRequest(from io.Reader) bool {
	request, err := http.ReadRequest(bufio.NewReader(from))
	if err != nil {
		return false
	}
	_, err = io.Copy(io.Discard, request.Body)
	return err == nil
}

// serveRaw responds to each request with exactly these bytes, and hangs up.
func serveRaw(t *testing.T, response string) string {
	t.Helper()
	return "http://" + listen(t, func(conn net.Conn) {
		readRequest(conn)
		_, _ = io.WriteString(conn, response)
	})
}

// credential is a certificate with its key.
type credential struct {
	Certificate
	leaf *x509.Certificate
	key  *ecdsa.PrivateKey
}

// issue makes a certificate for name, signed by authority or else by itself.
func issue(t *testing.T, authority *credential, name string, changes ...func(*x509.Certificate)) *credential {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{name},
		NotBefore: time.Now().Add(-48 * time.Hour), NotAfter: time.Now().Add(48 * time.Hour),
		IsCA: authority == nil, BasicConstraintsValid: true,
	}
	for _, change := range changes {
		change(template)
	}
	if authority == nil {
		authority = &credential{leaf: template, key: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, authority.leaf, key.Public(), authority.key)
	require.NoError(t, err)
	leaf, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	return &credential{leaf: leaf, key: key, Certificate: Certificate{
		CertPEM: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		KeyPEM:  string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})),
	}}
}

func expired(c *x509.Certificate) { c.NotAfter = time.Now().Add(-24 * time.Hour) }

func (c *credential) serverConfig() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{c.leaf.Raw}, PrivateKey: c.key}}}
}

func writeFile(t *testing.T, content string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(file, []byte(content), 0o600))
	return file
}

func portOf(server *httptest.Server) string {
	_, port, _ := net.SplitHostPort(server.Listener.Addr().String())
	return port
}

func respondOK(http.ResponseWriter, *http.Request) {}
