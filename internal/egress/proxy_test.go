package egress

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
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

// acceptSOCKS does the same for a client that authenticates and asks for an IPv4 address.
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
	asked := exchange(10, 5, 0, 0, 1, 0, 0, 0, 0, 0, 0)
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte(asked[4:])), binary.BigEndian.Uint16(asked[8:])).String()
}

func TestAProxyIsAskedForTheCheckedAddress(t *testing.T) {
	t.Parallel()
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
			client := newClient(t, Config{
				AllowHTTP: true, Resolver: resolveTo(publicIP), CAFile: writeFile(t, authority.CertPEM),
				Proxy: &url.URL{Scheme: scheme, Host: address, User: url.UserPassword("me", "pw")},
			})
			result := client.Post(t.Context(), request(target))
			require.Equal(t, OutcomeSuccess, result.Outcome, "%s: %s", scheme, result.Message)
			assert.Equal(t, publicIP+port, <-asked)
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
