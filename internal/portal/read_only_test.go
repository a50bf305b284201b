package portal

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

var (
	postedForm = regexp.MustCompile(`<form[^>]*method="post"[^>]*>`)
	buttonText = regexp.MustCompile(`<button[^>]*>([^<]*)`)
	ownLink    = regexp.MustCompile(`<a [^>]*href="(/[^"]*)"`)
)

func TestAReadOnlySessionSeesNoWayToChangeAnythingAndNoSecret(t *testing.T) {
	t.Parallel()
	const password = "Pw7Zq9xLm2Vt"
	s := newSite(t, rig.Options{Profile: "rillet"}, Config{WebUI: http.NotFoundHandler(), TemporalUI: &url.URL{Path: WebUIPath}})
	endpoint := s.Register(testkit.NewReceiver(t, http.StatusInternalServerError).URL+"/?key="+password, `"headers":{"X-Key":"`+password+`"}`)
	s.Register(rig.Nowhere, `"enabled":false`)
	delivery := s.Post("events", `{"event_type":"invoice.created","data":{}}`).Is(http.StatusAccepted).Text("delivery_ids.0")
	s.Attempt(delivery)
	s.Post("events", `{"event_type":"not.registered","data":{}}`).Is(http.StatusAccepted)
	replay := s.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Is(http.StatusAccepted).Text("id")
	token := s.Post("tokens", `{"role":"admin","read_only":true}`).Is(http.StatusCreated)
	require.NotContains(t, s.signIn(s.Token).read("/endpoints"), "This session is read-only")

	for _, reader := range []session{s.enter(`{"read_only":true}`), s.signIn(token.Text("token"))} {
		// Every link must lead to a page that the session may see.
		seen := map[string]bool{}
		for next := []string{reader.home + "/endpoints"}; len(next) > 0; next = next[1:] {
			if seen[next[0]] {
				continue
			}
			seen[next[0]] = true
			page := reader.Get(next[0])
			require.NotContains(t, page.Body, password, next[0])
			require.NotContains(t, html.UnescapeString(page.Body), endpoint.Secret, next[0])
			if page.Header.Get("Content-Disposition") != "" {
				continue
			}
			require.Contains(t, textOf(page), "This session is read-only.", next[0])
			require.Equal(t, []string{`<form method="post" action="/portal/sign-out">`}, postedForm.FindAllString(page.Body, -1), next[0])
			for _, button := range buttonText.FindAllStringSubmatch(page.Body, -1) {
				require.Contains(t, []string{"Sign out", "Find", "Menu", "Search", "Copy"}, button[1], next[0])
			}
			for _, link := range ownLink.FindAllStringSubmatch(page.Body, -1) {
				next = append(next, html.UnescapeString(link[1]))
			}
		}
		for _, path := range []string{"/endpoints/" + endpoint.ID, "/deliveries/" + delivery, "/replays/" + replay, "/events/" + s.Delivery(delivery).EventID.String(), "/audit"} {
			require.Contains(t, seen, reader.home+path)
		}

		fill := strings.NewReplacer("{id}", endpoint.ID, "{name}", "invoice.created")
		for _, route := range routes() {
			if route.method == http.MethodPost && route.access >= member {
				reader.submit(fill.Replace(route.path), url.Values{"url": {rig.Nowhere}}).Is(http.StatusForbidden)
			}
		}
		require.Contains(t, textOf(reader.open("/endpoints/"+endpoint.ID+"/edit").Is(http.StatusForbidden)), "it changes nothing")

		reader.With("Content-Type", formType).Post("/portal/sign-out", tokenField+"="+reader.formToken).Is(http.StatusOK)
		reader.open("/endpoints").Is(http.StatusUnauthorized)
	}
}

func TestAReadOnlyAdminIsRefusedTheTemporalWebUI(t *testing.T) {
	t.Parallel()
	webUI := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	s := newSite(t, rig.Options{}, Config{WebUI: webUI})
	s.anyone.As(s.Token).Do(http.MethodGet, "/temporal/", "").Is(http.StatusTeapot)

	token := s.Post("tokens", `{"role":"admin","read_only":true}`).Is(http.StatusCreated).Text("token")
	reader := s.signIn(token)
	for _, refused := range []testkit.Answer{
		reader.Do(http.MethodGet, "/portal/open-temporal", ""),
		reader.Do(http.MethodGet, "/temporal/", ""),
		s.anyone.As(token).Post("/temporal/api/v1/namespaces/default/workflows/w/signal/retry", "{}"),
	} {
		require.Contains(t, refused.Is(http.StatusForbidden).Body, "a read-only admin may not use it")
	}
}
