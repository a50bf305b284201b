package bench

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// grown is a server with a stored past, as its busiest organization sees it.
type grown struct {
	*server
	owner testkit.API
}

func grow(b *testing.B, m machine, wanted size) grown {
	server := m.serve(b, "--max-endpoints=0", "--request-rate=0")
	server.Register(newSink(b).url) // the model of the seeded endpoints
	server.Stop()
	seed(b, server, wanted)
	owner := server.Up().With("X-Org-Id", seededID("org", 0))
	awaitRollUps(b, server)
	m.drained(server.PID())
	return grown{server, owner}
}

// growth is two servers, one with ten times the past of the other.
type growth struct {
	*testing.B
	small, large grown
}

func newGrowth(b *testing.B, m machine, small, large size) growth {
	other := m
	if m.postgres != nil {
		other = machine{testkit.NewPostgres(b)}
	}
	return growth{B: b, small: grow(b, m, small), large: grow(b, other, large)}
}

// compare measures the two servers alternately, so that the machine's noise falls on both alike.
func (g growth) compare(what string, rounds int, measure func(grown) []time.Duration) {
	var before, after []time.Duration
	for range rounds {
		before = append(before, measure(g.small)...)
		after = append(after, measure(g.large)...)
	}
	was, is := percentile(before, 50), percentile(after, 50)
	report(g.B, what, "%.2f ms, then %.2f ms with ten times as much (%.2f x)", was, is, is/was)
}

func (g growth) time(what string, request func(grown)) {
	g.compare(what, 101, func(server grown) []time.Duration {
		began := time.Now()
		request(server)
		return []time.Duration{time.Since(began)}
	})
}

// BenchmarkBusyEndpoint has all deliveries at one endpoint.
func BenchmarkBusyEndpoint(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		both := newGrowth(b, m, size{deliveries: 50_000, endpoints: 1, busy: 1}, size{deliveries: 500_000, endpoints: 1, busy: 1})
		endpoint := seededID("endpoint", 0)
		require.EqualValues(b, 495_000, both.large.owner.Get("webhooks/"+endpoint+"/stats").Get("deliveries.success").Int())
		both.time("stats", func(g grown) { g.owner.Get("webhooks/" + endpoint + "/stats") })
		for _, eventType := range []string{"shares.issued", "never.sent"} {
			both.time("list by the type "+eventType, func(g grown) { g.owner.Get("deliveries?endpoint_id=" + endpoint + "&event_type=" + eventType) })
		}

		browsers := map[*server]*http.Client{}
		visit := func(g grown, page string) {
			response, err := browsers[g.server].Get(page)
			require.NoError(b, err)
			defer response.Body.Close()
			_, err = io.Copy(io.Discard, response.Body)
			require.NoError(b, err)
			require.Equal(b, http.StatusOK, response.StatusCode)
		}
		for _, g := range []grown{both.small, both.large} {
			jar, err := cookiejar.New(nil)
			require.NoError(b, err)
			browsers[g.server] = &http.Client{Jar: jar}
			visit(g, g.owner.Post("portal-links", "").Is(201).Text("url"))
		}
		both.time("the endpoint's page", func(g grown) { visit(g, g.URL+"/portal/orgs/"+seededID("org", 0)+"/endpoints/"+endpoint) })
	})
}

func BenchmarkGrowth(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		both := newGrowth(b, m, size{deliveries: 100_000, endpoints: 1000, busy: 10}, size{deliveries: 1_000_000, endpoints: 10_000, busy: 10})
		middle := time.UnixMilli(int64(seedEpoch)).Add(seedSpan / 2).UTC().Format(time.RFC3339)
		endpoint := "endpoint_id=" + seededID("endpoint", 0)
		for _, filter := range []string{
			"", endpoint, "status=exhausted", "status=failed", "status=exhausted,cancelled", "event_type=shares.issued",
			"event_id=" + seededID("event", 0), "since=MIDDLE", "until=MIDDLE", endpoint + "&status=exhausted", endpoint + "&event_type=shares.issued",
		} {
			name := regexp.MustCompile(`=\d[^&]*`).ReplaceAllString(filter, "")
			both.time("list "+name, func(g grown) { g.owner.Get("deliveries?" + strings.ReplaceAll(filter, "MIDDLE", middle)) })
		}
		both.time("list events", func(g grown) { g.owner.Get("events") })
		both.time("publish", func(g grown) { g.owner.Publish(data(0)) })

		receiver := newSink(b)
		receiver.register(both.small.owner)
		receiver.register(both.large.owner)
		both.compare("publish, dispatch and deliver", 4, func(g grown) []time.Duration {
			return receiver.delays(b, delaySamples/10, publisher(b, g.API, 1, seededID("org", 0)))
		})
	})
}
