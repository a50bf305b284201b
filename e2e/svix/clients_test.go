package svix

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	firstSecret  = "whsec_dGhlLWZpcnN0LXNlY3JldC1vZi10aGUtdGVzdHM="
	secondSecret = "whsec_dGhlLXNlY29uZC1zZWNyZXQtb2YtdGhlLXRlc3Rz"
)

// scene is a test's library and server.
type scene struct {
	sdk
	// native calls the server's own API.
	native testkit.API
}

var scenarios = []struct {
	name string
	run  func(scene)
}{
	{"event types", eventTypes},
	{"applications", applications},
	{"endpoints", endpoints},
	{"headers", headers},
	{"rotation", rotation},
	{"messages", messages},
	{"routing", routing},
	{"attempts", attempts},
	{"waiting and cancelled messages", waitingMessages},
	{"erasing", erasing},
	{"replays", replays},
	{"examples", examples},
	{"paging", paging},
	{"idempotency", idempotency},
	{"errors", refusals},
	{"fields that cannot be honoured", unhonouredFields},
	{"application tokens", applicationTokens},
	{"ending access", endingAccess},
	{"both APIs", bothAPIs},
}

func TestSvixsClientsWork(t *testing.T) {
	t.Parallel()
	for _, library := range libraries {
		t.Run(library.name, func(t *testing.T) {
			t.Parallel()
			runScenarios(t, library, "")
		})
	}
}

func TestSvixsClientWorksOnPostgres(t *testing.T) {
	t.Parallel()
	runScenarios(t, goLibrary, testkit.Database(t))
}

// runScenarios uses SQLite if databaseURL is empty.
func runScenarios(t *testing.T, l library, databaseURL string) {
	driver := l.install(t)
	server := testkit.Serve(t, "--profile", "svix", "--retry-schedule", "1s", "--database-url", databaseURL)
	proxyURL, served := recordSuccesses(t, server.URL)
	client := l.start(t, driver, proxyURL)
	for _, name := range []string{"invoice.paid", "invoice.voided"} {
		client.call("eventType.create", `{"name":"`+name+`","description":"An invoice changed."}`)
	}
	ran := 0
	for _, scenario := range scenarios {
		t.Run(scenario.name, func(t *testing.T) {
			ran++
			s := scene{sdk: client, native: server.In(t)}
			s.t = t
			scenario.run(s)
		})
	}
	if ran == len(scenarios) && !t.Failed() {
		requireEveryRoute(t, served.String())
	}
}

// recordSuccesses starts a proxy, which writes the method and path of each request that got a 2xx on a line.
func recordSuccesses(t *testing.T, serverURL string) (string, *testkit.LockedBuffer) {
	target, err := url.Parse(serverURL)
	require.NoError(t, err)
	served := &testkit.LockedBuffer{}
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(response *http.Response) error {
		if response.StatusCode/100 == 2 {
			fmt.Fprintln(served, response.Request.Method, response.Request.URL.Path)
		}
		return nil
	}
	front := httptest.NewServer(proxy)
	t.Cleanup(front.Close)
	return front.URL, served
}

// withoutMethod are the routes that no library can call.
var withoutMethod = regexp.MustCompile(`^HEAD |/health/ping$`)

func requireEveryRoute(t *testing.T, served string) {
	svix, err := profile.Load("svix")
	require.NoError(t, err)
	parameter := regexp.MustCompile(`[:*]\w+`)
	checked := 0
	for _, route := range api.Routes(svix) {
		name := route.Method + " " + route.Path
		if !strings.HasPrefix(route.Path, "/api/v1/") || withoutMethod.MatchString(name) {
			continue
		}
		checked++
		line := regexp.MustCompile("(?m)^" + parameter.ReplaceAllString(name, `[^/\n]+`) + "$")
		assert.True(t, line.MatchString(served), "no scenario calls %s", name)
	}
	require.Greater(t, checked, 40)
}

func (s sdk) newApp() string {
	s.t.Helper()
	return s.call("application.create", `{"name":"Acme"}`).id()
}

// newEndpoint makes an endpoint with a receiver of its own. fields are further members of the JSON object.
func (s sdk) newEndpoint(app string, status int, fields ...string) (string, *testkit.Receiver) {
	s.t.Helper()
	receiver := testkit.NewReceiver(s.t, status)
	return s.call("endpoint.create", app, object(append(fields, `"url":`+quote(receiver.URL))...)).id(), receiver
}

// publish sends a message of the type invoice.paid.
func (s sdk) publish(app string, fields ...string) string {
	s.t.Helper()
	return s.call("message.create", app, message(fields...)).id()
}

func message(fields ...string) string {
	return object(append(fields, `"eventType":"invoice.paid"`, `"payload":{"total":12}`)...)
}

func object(fields ...string) string { return "{" + strings.Join(fields, ",") + "}" }

// inHours returns a member whose value is a time relative to now.
func inHours(name string, hours int) string {
	return fmt.Sprintf("%q:%q", name, time.Now().Add(time.Duration(hours)*time.Hour).Format(time.RFC3339))
}

// recent requires times that are about now.
func (r result) recent(fields ...string) {
	r.sdk.t.Helper()
	for _, field := range fields {
		require.WithinDuration(r.sdk.t, time.Now(), r.Get(field).Time(), 30*time.Minute, "%s of %s", field, r.Raw)
	}
}

func messageIDs(requests []testkit.Request) []string {
	var ids []string
	for _, request := range requests {
		ids = append(ids, request.Header.Get("svix-id"))
	}
	return ids
}
