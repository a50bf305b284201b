package egress

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheRequestGoesOutAsGiven(t *testing.T) {
	t.Parallel()
	seen := make(chan string, 1)
	address := listen(t, func(conn net.Conn) {
		var wire bytes.Buffer
		readRequest(io.TeeReader(conn, &wire))
		seen <- wire.String()
		_, _ = io.WriteString(conn, "HTTP/1.1 204 No Content\r\n\r\n")
	})
	r := request("http://me:p%40ss@" + address + "/a%2Fb?token=abc#top")
	r.Header = http.Header{"webhook-id": {"1"}, "X-ACME-Sig": {"2"}, "user-agent": {"acme"}}
	require.Equal(t, OutcomeSuccess, devClient(t).Post(t.Context(), r).Outcome)

	assert.ElementsMatch(t, []string{
		"POST /a%2Fb?token=abc HTTP/1.1", "Host: " + address, "Content-Length: 7", "Authorization: Basic bWU6cEBzcw==",
		"webhook-id: 1", "X-ACME-Sig: 2", "user-agent: acme", "", `{"n":1}`,
	}, strings.Split(<-seen, "\r\n"))
	assert.Len(t, r.Header, 3)
}

func TestAnAuthorizationHeaderOverridesTheURLsCredentials(t *testing.T) {
	t.Parallel()
	server := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		assert.Equal(t, []string{"Key 1"}, r.Header.Values("Authorization"))
	})
	r := request(strings.Replace(server.URL, "//", "//me:pw@", 1))
	r.Header = http.Header{"authorization": {"Key 1"}}
	assert.Equal(t, OutcomeSuccess, devClient(t).Post(t.Context(), r).Outcome)
}

func TestAPostWhoseResponseIsLostIsNotRepeated(t *testing.T) {
	t.Parallel()
	for _, header := range []string{"X-Other", "Idempotency-Key", "X-Idempotency-Key"} {
		for _, body := range []string{"{}", ""} {
			var posts atomic.Int32
			address := listen(t, func(conn net.Conn) {
				for readRequest(conn) && posts.Add(1) != 2 {
					_, _ = io.WriteString(conn, "HTTP/1.1 204 No Content\r\n\r\n")
				}
			})
			client := devClient(t)
			r := Request{URL: "http://" + address, Header: http.Header{header: {"1"}}, Body: []byte(body), Timeout: patient}
			assert.Equal(t, OutcomeSuccess, client.Post(t.Context(), r).Outcome)
			assert.Equal(t, OutcomeConnection, client.Post(t.Context(), r).Outcome)
			assert.EqualValues(t, 2, posts.Load(), header)
		}
	}
}

func TestConnectionsAreReused(t *testing.T) {
	t.Parallel()
	var (
		mu    sync.Mutex
		peers = map[string]bool{}
	)
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		peers[r.RemoteAddr] = true
		mu.Unlock()
		_, _ = w.Write(make([]byte, 3*MaxBodyBytes))
	})
	client := devClient(t)
	var senders sync.WaitGroup
	for range 8 {
		senders.Go(func() {
			for range 125 {
				assert.Equal(t, OutcomeSuccess, client.Post(t.Context(), request(server.URL)).Outcome)
			}
		})
	}
	senders.Wait()
	assert.Less(t, len(peers), 100)
}

func TestAHangingEndpointDoesNotHoldUpAnotherOnItsHost(t *testing.T) {
	t.Parallel()
	const hanging = 300
	arrived, release := make(chan struct{}, hanging), make(chan struct{})
	server := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/hang" {
			arrived <- struct{}{}
			<-release
		}
	})
	client := devClient(t)
	var senders sync.WaitGroup
	for range hanging {
		senders.Go(func() { client.Post(t.Context(), request(server.URL+"/hang")) })
		<-arrived
	}
	assert.Equal(t, OutcomeSuccess, client.Post(t.Context(), request(server.URL)).Outcome)
	close(release)
	senders.Wait()
}

func TestBindSetsTheSourceAddress(t *testing.T) {
	t.Parallel()
	const source = "127.0.0.2"
	probe, err := new(net.ListenConfig).Listen(t.Context(), "tcp", source+":0")
	if err != nil {
		t.Skip("this system has only one loopback address")
	}
	require.NoError(t, probe.Close())
	server := serve(t, func(_ http.ResponseWriter, r *http.Request) { assert.Contains(t, r.RemoteAddr, source+":") })
	client := newClient(t, Config{AllowHTTP: true, AllowNetworks: loopback, Bind: netip.MustParseAddr(source)})
	assert.Equal(t, OutcomeSuccess, client.Post(t.Context(), request(server.URL)).Outcome)
}

func TestCustomHeadersAreChecked(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"Authorization", "x-api-key", "X_Tenant"} {
		require.NoError(t, CheckHeader(name, "Bearer a\tb"))
	}
	for _, header := range [][2]string{
		{"", "hush"}, {"X-Key: hush", ""}, {"X\r\nY", "hush"}, {"Schlüssel", "hush"}, {strings.Repeat("x", 129), "hush"},
		{"HOST", "hush"}, {"content-length", "hush"}, {"Transfer-Encoding", "hush"}, {"Connection", "hush"}, {"Proxy-Authorization", "hush"},
		{"X", "hush\r\nY: 1"}, {"X", "hush\x00"}, {"X", "hush\xff"}, {"X", strings.Repeat("hush", 3000)},
	} {
		err := CheckHeader(header[0], header[1])
		require.Error(t, err, header[0])
		assert.NotContains(t, err.Error(), "hush")
	}
}

func BenchmarkPost(b *testing.B) {
	client, r := devClient(b), request(serve(b, respondOK).URL)
	r.Header = http.Header{"User-Agent": {"Postrider"}}
	b.ReportAllocs()
	for b.Loop() {
		if result := client.Post(b.Context(), r); result.Outcome != OutcomeSuccess {
			b.Fatal(result.Message)
		}
	}
}
