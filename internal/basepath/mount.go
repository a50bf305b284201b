package basepath

import (
	"net/http"
	"slices"
	"strings"
)

// Routes says which paths the server has. A path such as /portal/sign-in can be read in two ways under the base path
// /portal, and only the routes tell which is meant.
type Routes struct {
	// Patterns are paths in which a segment ":name" stands for any one segment, and a last segment "*" for any number.
	Patterns []string
	// APIPrefix is what clients add to a server's URL, unless that already ends with it.
	APIPrefix string
}

// Mount returns a handler that gives next the server's own path of each request. Requests without the base path are
// served too: they come from a proxy that strips it, or straight from probes and workers.
func (p Path) Mount(routes Routes, next http.Handler) http.Handler {
	if p == "" {
		return next
	}
	m := mount{base: p, apiPrefix: routes.APIPrefix}
	for _, text := range routes.Patterns {
		m.patterns = append(m.patterns, segmentsOf(text))
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rewrite := m.readingOf(r.URL.Path)
		address := *r.URL
		address.Path = rewrite(address.Path)
		if address.RawPath != "" {
			address.RawPath = rewrite(address.RawPath)
		}
		inner := *r
		inner.URL = &address
		inner.RequestURI = address.RequestURI()
		next.ServeHTTP(w, &inner)
	})
}

type mount struct {
	base      Path
	apiPrefix string
	patterns  []pattern
}

// reading turns a request's path into the server's own.
type reading func(path string) string

// readingOf returns the first reading under which path is a route. The API reports its own unknown routes.
func (m mount) readingOf(path string) reading {
	rest := m.base.cut(path)
	switch {
	case m.isRoute(rest), strings.HasPrefix(rest, m.apiPrefix+"/"):
		return m.base.cut
	case m.isRoute(path):
		return func(path string) string { return path }
	case strings.HasSuffix(string(m.base), m.apiPrefix) && m.isRoute(m.underAPI(path)):
		return m.underAPI
	default:
		return m.base.cut
	}
}

// underAPI reads the path of a client that took the end of the base path for the API's prefix.
func (m mount) underAPI(path string) string { return m.apiPrefix + m.base.cut(path) }

func (m mount) isRoute(path string) bool {
	segments := segmentsOf(path)
	return slices.ContainsFunc(m.patterns, func(p pattern) bool { return p.matches(segments) })
}

type pattern []string

func segmentsOf(path string) []string { return strings.Split(strings.TrimSuffix(path, "/"), "/") }

func (p pattern) matches(segments []string) bool {
	for i, want := range p {
		if want == "*" {
			return true
		}
		if i == len(segments) || (want != segments[i] && !strings.HasPrefix(want, ":")) {
			return false
		}
	}
	return len(p) == len(segments)
}
