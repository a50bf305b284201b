package egress

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// acceptCONNECT plays a proxy up to the start of the tunnel, and returns what was asked for.
func acceptCONNECT(conn net.Conn) string {
	request, err := http.ReadRequest(bufio.NewReader(conn))
	if err != nil || request.Header.Get("Proxy-Authorization") != basicAuth(url.UserPassword("me", "pw")) {
		_, _ = io.WriteString(conn, "HTTP/1.1 407 Who\r\n\r\n")
		return ""
	}
	_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\n\r\n")
	return request.Host
}

// acceptSOCKS does the same for a client that authenticates and asks for an IPv4 address or a name.
func acceptSOCKS(conn net.Conn) string {
	exchange := func(size int, response ...byte) []byte {
		message := make([]byte, size)
		_, _ = io.ReadFull(conn, message)
		_, _ = conn.Write(response)
		return message
	}
	exchange(4, 5, 2)
	if string(exchange(7, 1, 0)) != "\x01\x02me\x02pw" {
		return ""
	}
	const byName = 3
	start := make([]byte, 5)
	_, _ = io.ReadFull(conn, start)
	granted := []byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0}
	if size := int(start[4]); start[3] == byName {
		asked := exchange(size+2, granted...)
		return fmt.Sprintf("%s:%d", asked[:size], binary.BigEndian.Uint16(asked[size:]))
	}
	asked := slices.Concat(start[4:], exchange(5, granted...))
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte(asked)), binary.BigEndian.Uint16(asked[4:])).String()
}

func TestAProxyIsAskedForTheCheckedAddress(t *testing.T) {
	t.Parallel()
	checkTunnels(t, Config{Resolver: resolveTo(publicIP)}, publicIP)
}

func TestAProxyCanBeAskedForTheName(t *testing.T) {
	t.Parallel()
	checkTunnels(t, Config{ProxyNames: true, Resolver: resolveTo()}, "hooks.example")
}

func TestAddressesAreStillGuardedWhenTheProxyGetsNames(t *testing.T) {
	t.Parallel()
	address := listen(t, func(net.Conn) { t.Error("the proxy was asked") })
	client := newClient(t, Config{ProxyNames: true, Proxy: &url.URL{Scheme: "http", Host: address}})
	for _, host := range []string{"10.0.0.7", "[::ffff:10.0.0.7]", "0x7f000001", "LOCALHOST.", "a.localhost"} {
		assert.Equal(t, OutcomeGuard, client.Post(t.Context(), request("https://"+host)).Outcome, host)
		_, err := client.CheckURL(t.Context(), "https://"+host)
		assert.Error(t, err, host)
	}
	_, err := New(Config{ProxyNames: true})
	assert.ErrorContains(t, err, "--egress-proxy-names needs --egress-proxy")
}

// checkTunnels posts with and without TLS through each kind of proxy, which must be asked for host.
func checkTunnels(t *testing.T, config Config, host string) {
	t.Helper()
	authority := issue(t, nil, "ca.example")
	receiver := issue(t, authority, "hooks.example").serverConfig()
	secureProxy := issue(t, authority, "proxy", func(c *x509.Certificate) { c.IPAddresses = []net.IP{{127, 0, 0, 1}} }).serverConfig()
	for _, scheme := range []string{"http", "https", "socks5"} {
		for target, port := range map[string]string{"http://hooks.example": ":80", "https://hooks.example": ":443"} {
			asked := make(chan string, 1)
			address := listen(t, func(conn net.Conn) {
				if scheme == "https" {
					conn = tls.Server(conn, secureProxy)
				}
				if scheme == "socks5" {
					asked <- acceptSOCKS(conn)
				} else {
					asked <- acceptCONNECT(conn)
				}
				if port == ":443" {
					conn = tls.Server(conn, receiver)
				}
				readRequest(conn)
				_, _ = io.WriteString(conn, "HTTP/1.1 204 No Content\r\n\r\n")
			})
			config.AllowHTTP = true
			config.CAFile = writeFile(t, authority.CertPEM)
			config.Proxy = &url.URL{Scheme: scheme, Host: address, User: url.UserPassword("me", "pw")}
			result := newClient(t, config).Post(t.Context(), request(target))
			require.Equal(t, OutcomeSuccess, result.Outcome, "%s: %s", scheme, result.Message)
			assert.Equal(t, host+port, <-asked)
		}
	}
}

func TestTheGuardAppliesBehindAProxy(t *testing.T) {
	t.Parallel()
	address := listen(t, func(net.Conn) { t.Error("the proxy was asked") })
	client := newClient(t, Config{Resolver: resolveTo("10.0.0.7"), Proxy: &url.URL{Scheme: "http", Host: address}})
	for _, target := range []string{"https://inside.example", "https://" + address} {
		assert.Equal(t, OutcomeGuard, client.Post(t.Context(), request(target)).Outcome)
	}
}

func TestAProxysRefusalIsNotReportedAsTheReceiversResponse(t *testing.T) {
	t.Parallel()
	address := listen(t, func(conn net.Conn) { acceptCONNECT(conn) })
	client := newClient(t, Config{Resolver: resolveTo(publicIP), Proxy: &url.URL{Scheme: "http", Host: address}})
	result := client.Post(t.Context(), request("https://hooks.example"))
	assert.Equal(t, OutcomeConnection, result.Outcome)
	assert.Zero(t, result.StatusCode)
	assert.Contains(t, result.Message, "proxy refused the connection with status 407")
}

func TestAnUnknownKindOfProxyStopsTheStart(t *testing.T) {
	t.Parallel()
	_, err := New(Config{Proxy: &url.URL{Scheme: "ftp", Host: "proxy.example"}})
	assert.ErrorContains(t, err, "--egress-proxy")
}

func TestProxiesInTheEnvironmentAreIgnored(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://"+listen(t, func(net.Conn) { t.Error("the proxy was asked") }))
	client := newClient(t, Config{AllowHTTP: true, AllowNetworks: loopback, Resolver: resolveTo("127.0.0.1")})
	result := client.Post(t.Context(), request("http://hooks.example:"+portOf(serve(t, respondOK))))
	assert.Equal(t, OutcomeSuccess, result.Outcome)
}
