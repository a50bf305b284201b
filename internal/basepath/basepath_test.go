package basepath

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"
)

var routes = Routes{APIPrefix: "/notifications", Patterns: []string{
	"/healthz", "/portal/*", "/temporal/*", "/notifications/events", "/notifications/webhooks", "/notifications/webhooks/:id",
	"/webhooks/outbound", "/webhooks/deliveries/:id",
}}

func ownURI(base Path, uri string) (own string) {
	next := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { own = r.URL.RequestURI() })
	base.Mount(routes, next).ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, uri, nil))
	return own
}

func TestEveryRouteIsReachedWithAndWithoutTheBasePath(t *testing.T) {
	t.Parallel()
	for _, base := range []Path{"", "/hooks", "/a/b", "/port", "/portal", "/temporal", "/notifications", "/webhooks", "/healthz", "/notifications/webhooks"} {
		for _, own := range []string{
			"/healthz", "/portal", "/portal/sign-in?next=%2Fa", "/temporal/", "/temporal/workflows/a%2Fb", "/notifications/events/",
			"/notifications/webhooks", "/notifications/webhooks/1", "/webhooks/outbound", "/webhooks/deliveries/1",
		} {
			require.Equal(t, own, ownURI(base, base.Join(own)), "kept, under %s", base)
			require.Equal(t, own, ownURI(base, own), "stripped, under %s", base)
		}
	}
}

func TestOtherPathsLoseOnlyAWholeBasePath(t *testing.T) {
	t.Parallel()
	for uri, own := range map[string]string{"/hooks": "/", "/hooks/": "/", "/hooks/x": "/x", "/hooksy": "/hooksy", "/hooks/events": "/events"} {
		require.Equal(t, own, ownURI("/hooks", uri))
	}
}

func TestABasePathThatEndsWithTheAPIPrefixStandsForIt(t *testing.T) {
	t.Parallel()
	for _, uri := range []string{"/api/notifications/webhooks/1", "/webhooks/1"} {
		require.Equal(t, "/notifications/webhooks/1", ownURI("/api/notifications", uri))
	}
}

func TestABasePathNeedsNoEscaping(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]Path{"": "", "/": "", "/hooks/": "/hooks", "/v1.2/~web_hooks-3": "/v1.2/~web_hooks-3"} {
		got, err := Parse(text)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for _, text := range []string{"hooks", "//", "//hooks", "/a//b", "/a/../b", "/.", "/a%20b", "/a;b", `/a"b`} {
		_, err := Parse(text)
		require.ErrorContains(t, err, "must have a path like", text)
	}
}
