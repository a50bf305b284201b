package client_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/client"
)

type received struct {
	*http.Request
	body string
	at   time.Time
}

// script is a server that gives its responses in turn, and then the last one again.
type script struct {
	responses []http.HandlerFunc
	mu        sync.Mutex
	got       []received
}

func (s *script) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	s.mu.Lock()
	s.got = append(s.got, received{r, string(body), time.Now()})
	response := s.responses[min(len(s.got), len(s.responses))-1]
	s.mu.Unlock()
	response(w, r)
}

func (s *script) requests() []received {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.got)
}

func scripted(t *testing.T, responses ...http.HandlerFunc) (*client.Client, *script) {
	t.Helper()
	s := &script{responses: responses}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	c, err := client.New(server.URL+"/notifications/", "token", client.WithRetries(3), client.WithHTTPClient(server.Client()))
	require.NoError(t, err)
	return c, s
}

// respond takes headers as pairs of name and value.
func respond(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

var event = client.Event{Type: "a.b", Data: []byte("{\"z\": 1.10,\r\n \"a\":\"<&\u2028\\ud800\"}")}

func TestEveryTryOfAPublishIsTheSameEventByteForByte(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, hangUp, respond(502, "<html>"), respond(429, "", "Retry-After", "2"), respond(202, `{"filtered":"audience"}`))
	receipt, err := c.Publish(t.Context(), event)
	require.NoError(t, err)
	require.Equal(t, client.FilteredAudience, receipt.Filtered)

	tries := server.requests()
	require.Len(t, tries, 4)
	require.NoError(t, uuid.Validate(gjson.Get(tries[0].body, "event_id").Str))
	require.Equal(t, string(event.Data), gjson.Get(tries[0].body, "data").Raw)
	for _, try := range tries {
		require.Equal(t, "/notifications/events", try.URL.Path)
		require.Equal(t, tries[0].body, try.body)
	}
	require.GreaterOrEqual(t, tries[3].at.Sub(tries[2].at), 2*time.Second)
}

func TestEqualEventsInABatchGetTheirOwnIDsAndTheClientsOrganization(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(503, ""), respond(202, `{"data":[{},{}]}`))
	org, events := uuid.New(), []client.Event{event, event}
	_, err := c.ForOrg(org).PublishBatch(t.Context(), events)
	require.NoError(t, err)
	tries := server.requests()
	require.Equal(t, tries[0].body, tries[1].body)
	require.NotEqual(t, gjson.Get(tries[0].body, "events.0.event_id").Str, gjson.Get(tries[0].body, "events.1.event_id").Str)
	require.Equal(t, org.String(), gjson.Get(tries[0].body, "events.1.org_id").Str)
	require.Empty(t, tries[0].Header.Get("X-Org-Id"))
	require.Zero(t, events[0].ID, "the caller's events are not changed")
}

func TestRetriesStopOnAPermanentErrorOrAtTheLimit(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		response http.HandlerFunc
		tries    int
		want     string
	}{
		"a refusal":           {respond(422, `{"code":"invalid_value","detail":"data: is wrong"}`), 1, "data: is wrong (HTTP 422)"},
		"a redirect":          {respond(307, "", "Location", "/elsewhere"), 1, "redirects to /elsewhere"},
		"a wait of an hour":   {respond(429, "", "Retry-After", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat)), 1, "HTTP 429"},
		"the last of retries": {respond(500, ""), 4, "HTTP 500"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, server := scripted(t, test.response)
			_, err := c.Publish(t.Context(), event)
			require.ErrorAs(t, err, new(*client.Problem))
			require.ErrorContains(t, err, test.want)
			require.Len(t, server.requests(), test.tries)
		})
	}
}

func TestCancellingEndsAPublish(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	c, _ := scripted(t, func(w http.ResponseWriter, r *http.Request) {
		respond(503, "", "Retry-After", "100")(w, r)
		cancel()
	})
	_, err := c.Publish(ctx, event)
	require.ErrorIs(t, err, context.Canceled)
}

// cancelAfter is a transport that cancels as soon as a response has arrived.
type cancelAfter struct {
	next   http.RoundTripper
	cancel context.CancelFunc
}

func (c cancelAfter) RoundTrip(r *http.Request) (*http.Response, error) {
	defer c.cancel()
	return c.next.RoundTrip(r)
}

func TestCancellingBetweenTriesReportsBothCauses(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(respond(503, "", "Retry-After", "100"))
	t.Cleanup(server.Close)
	ctx, cancel := context.WithCancel(t.Context())
	transport := cancelAfter{next: server.Client().Transport, cancel: cancel}
	c, err := client.New(server.URL, "token", client.WithHTTPClient(&http.Client{Transport: transport}))
	require.NoError(t, err)
	_, err = c.Publish(ctx, event)
	require.ErrorIs(t, err, context.Canceled)
	require.ErrorAs(t, err, new(*client.Problem))
}

func TestAMisdirectedRequestIsNotSent(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(202, `{}`))
	_, err := c.Publish(t.Context(), client.Event{Type: "a.b", Data: []byte(`{},"source":"x"`)})
	require.ErrorContains(t, err, "not valid JSON")
	_, err = c.ForOrg(uuid.Nil).Publish(t.Context(), event)
	require.ErrorContains(t, err, "names no organization")
	require.Empty(t, server.requests())
}

func TestACallThatCouldActTwiceIsMadeOnce(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(503, ""))
	_, err := c.CreateEndpoint(t.Context(), client.EndpointParams{EventTypes: []string{}, Enabled: new(false)})
	require.Error(t, err)
	require.Len(t, server.requests(), 1)
	require.JSONEq(t, `{"eventTypes":[],"enabled":false}`, server.requests()[0].body)
}

func TestAListFetchesPagesAsNeededAndEndsWithItsError(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(200, `{"data":[{"name":"a"},{"name":"b"}],"next_cursor":"next"}`), respond(403, ""))
	var seen []string
	for endpoint, err := range c.Endpoints(t.Context()) {
		seen = append(seen, endpoint.Name)
		if err == nil {
			require.Len(t, server.requests(), 1)
		} else {
			require.ErrorContains(t, err, "HTTP 403")
		}
	}
	require.Equal(t, []string{"a", "b", ""}, seen)
	require.Equal(t, "next", server.requests()[1].URL.Query().Get("cursor"))
}

func TestARateLimitedChangeIsTriedAgain(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(429, `{"code":"rate_limited","detail":"slow down"}`, "Retry-After", "1"), respond(201, `{}`))
	_, err := c.CreateEndpoint(t.Context(), client.EndpointParams{})
	require.NoError(t, err)
	tries := server.requests()
	require.Len(t, tries, 2)
	require.GreaterOrEqual(t, tries[1].at.Sub(tries[0].at), time.Second)
}
