package proxy

import (
	"encoding/json"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// site is a server behind nginx, with one delivery that has failed.
type site struct {
	proxy            *testkit.Nginx
	server           *testkit.Server
	prefix, delivery string
}

func TestEverythingWorksUnderAPrefixThatNginxKeepsOrStrips(t *testing.T) {
	t.Parallel()
	for _, prefix := range []string{"/tools/hooks", "/portal", "/notifications", "/temporal"} {
		t.Run(prefix, func(t *testing.T) {
			t.Parallel()
			s := site{proxy: testkit.NewNginx(t, prefix), prefix: prefix}
			s.server = testkit.Serve(t, "--public-url", s.proxy.URL+"/", "--retry-schedule", "1h")
			s.server.Register(testkit.NewReceiver(t, http.StatusServiceUnavailable).URL)
			s.delivery = s.server.Publish(`{}`)
			s.server.AwaitStatus(s.delivery, "failed")
			s.server.Get("/healthz")
			for _, mode := range []testkit.PrefixMode{testkit.KeepPrefix, testkit.StripPrefix} {
				s.proxy.Up(s.server.URL, mode)
				t.Run(string(mode)+"/API", s.checkAPI)
				t.Run(string(mode)+"/pages", s.checkPages)
				t.Run(string(mode)+"/link and forms", s.checkLinkAndForms)
				t.Run(string(mode)+"/Web UI", s.checkWebUI)
			}
		})
	}
}

func (s site) checkAPI(t *testing.T) {
	admin := testkit.NewAPI(t, s.proxy.URL, testkit.AdminToken).Through(s.proxy.Client())
	admin.Get("/readyz")
	require.Len(t, admin.Get("webhooks").Get("data").Array(), 1)
	admin.Do(http.MethodGet, "nowhere", "").Refuses(http.StatusNotFound)
	require.Equal(t, s.proxy.URL, admin.Get("/openapi.json").Text("servers.0.url"))

	// The batch is larger than nginx takes by default. Its organization has no endpoints.
	org, _ := admin.NewOrg()
	large := func(int) string {
		return testkit.Event(`{"a":"`+strings.Repeat("x", 600<<10)+`"}`, `"org_id":"`+org+`"`)
	}
	admin.Post("events/batch", testkit.Batch(2, large)).Is(http.StatusAccepted)

	api, err := client.New(s.proxy.URL, testkit.AdminToken, client.WithHTTPClient(s.proxy.Client()))
	require.NoError(t, err)
	var listed int
	for _, err := range api.Endpoints(t.Context()) {
		require.NoError(t, err)
		listed++
	}
	require.Equal(t, 1, listed)
	_, err = api.Publish(t.Context(), client.Event{Type: "not.in.the.catalog", Data: json.RawMessage(`{}`)})
	require.NoError(t, err)

	list := testkit.Command(t, "deliveries", "list", "--url", s.proxy.URL, "--token", testkit.AdminToken)
	list.Env = []string{"SSL_CERT_FILE=" + s.proxy.CertFile}
	require.Zero(t, list.Run())
	require.Contains(t, list.Output(), s.delivery)
}

var (
	reference = regexp.MustCompile(`(href|src|action|data-address)="(/[^"]*)"`)
	// variable is what differs between pages of one kind.
	variable = regexp.MustCompile(`[0-9a-f-]{36}|\?.*|event-types/.*`)
)

// checkPages follows the portal's links, to one page of each kind.
func (s site) checkPages(t *testing.T) {
	b := newBrowser(t, s.proxy.Origin, s.proxy.Client())
	pages := []testkit.Answer{
		b.signIn(s.prefix+"/", testkit.AdminToken).Is(http.StatusOK),
		b.Do(http.MethodGet, s.prefix+"/portal//nowhere", "").Is(http.StatusNotFound),
	}
	seen := map[string]bool{}
	for ; len(pages) > 0; pages = pages[1:] {
		for _, match := range reference.FindAllStringSubmatch(pages[0].Body, -1) {
			path := html.UnescapeString(match[2])
			require.Regexp(t, "^"+s.prefix+"/(portal|temporal)", path)
			kind := variable.ReplaceAllString(strings.TrimPrefix(path, s.prefix), "*")
			if match[1] == "action" || seen[kind] || strings.HasPrefix(kind, "/temporal") {
				continue
			}
			seen[kind] = true
			pages = append(pages, b.Get(path))
		}
	}
	for _, kind := range []string{"/assets/portal.js*", "/orgs/*/deliveries.csv*", "/orgs/*/deliveries/*/payload", "/orgs/*/admin/tokens"} {
		require.Contains(t, seen, "/portal"+kind)
	}
}

func (s site) checkLinkAndForms(t *testing.T) {
	link := s.server.In(t).Post("portal-links", "").Is(http.StatusCreated).Text("url")
	token, found := strings.CutPrefix(link, s.proxy.URL+"/portal/enter?link=")
	require.True(t, found, link)
	link = strings.TrimPrefix(link, s.proxy.Origin)

	direct := s.proxy.Client()
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	entry := newBrowser(t, s.proxy.Origin, direct).Do(http.MethodGet, link, "").Is(http.StatusSeeOther)
	require.Contains(t, entry.Header.Get("Set-Cookie"), "; Path="+s.prefix+"/portal; HttpOnly; Secure")

	b := newBrowser(t, s.proxy.Origin, s.proxy.Client())
	endpoint := b.Get(find(t, b.Get(link), `class="row-link" href="([^"]*)"`))
	// Without Sec-Fetch-Site, only Origin tells our own pages from others.
	b.with("Origin", "https://elsewhere.example").submit(endpoint, "/sign-out", url.Values{}).Is(http.StatusForbidden)
	own := b.with("Origin", s.proxy.Origin)
	delivery := b.Get(find(t, endpoint, `href="([^"]*/deliveries/)`) + s.delivery)
	require.Contains(t, own.submit(delivery, "/retry", url.Values{}).Is(http.StatusOK).Body, s.delivery)
	require.Contains(t, own.submit(endpoint, "/sign-out", url.Values{}).Is(http.StatusOK).Body, "Sign in")

	require.Contains(t, s.proxy.AccessLog(), "/portal/enter")
	require.NotContains(t, s.proxy.AccessLog(), token)
}

func (s site) checkWebUI(t *testing.T) {
	b := newBrowser(t, s.proxy.Origin, s.proxy.Client())
	ui := s.prefix + "/temporal"
	index := b.signIn(ui+"/namespaces/default/workflows", testkit.AdminToken).Is(http.StatusOK)
	require.Equal(t, ui, find(t, index, `base: "([^"]*)"`))
	require.Contains(t, b.Get(find(t, index, `import\("([^"]*)"`)).Header.Get("Content-Type"), "javascript")
	workflow := b.Get(ui + "/api/v1/namespaces/default/workflows/delivery-" + s.delivery)
	require.Equal(t, "WORKFLOW_EXECUTION_STATUS_RUNNING", workflow.Text("workflowExecutionInfo.status"))
}

func TestTheSingleEndpointDialectWorksUnderItsOwnFirstSegment(t *testing.T) {
	t.Parallel()
	proxy := testkit.NewNginx(t, "/webhooks")
	server := testkit.Serve(t, "--public-url", proxy.URL, "--profile", "custody")
	for _, mode := range []testkit.PrefixMode{testkit.KeepPrefix, testkit.StripPrefix} {
		proxy.Up(server.URL, mode)
		admin := testkit.NewAPI(t, proxy.URL, testkit.AdminToken).Through(proxy.Client())
		for _, path := range []string{"/webhooks/events/catalog", "/webhooks/deliveries", "/notifications/webhooks"} {
			require.Equal(t, server.Get(path).Body, admin.Get(path).Body, "%s, when nginx %s the prefix", path, mode)
		}
	}
}

func TestAPrefixThatNeedsEscapingIsRefusedAtTheStart(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "serve", "--public-url", "https://example.com/web hooks")
	require.NotZero(t, server.Run())
	require.Regexp(t, `--public-url.*must have a path like /hooks`, server.Output())
}
