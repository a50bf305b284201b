package svix

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

const sourceToken = "token-of-the-source"

// cannedSource stands in for Svix's hosted service, with responses written from its clients' types.
// It has what a second Postrider cannot have, such as Svix's own ids and transformations.
type cannedSource struct {
	URL string

	mu sync.Mutex
	// bodies holds the response for each path under /api/v1. That of a later page ends in ? and its iterator.
	bodies map[string]string
	// hooks run instead of the next response for a path.
	hooks map[string]http.HandlerFunc
}

func newCannedSource(t *testing.T) *cannedSource {
	s := &cannedSource{bodies: map[string]string{}, hooks: map[string]http.HandlerFunc{}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, http.MethodGet, r.Method, "the source is only read")
		assert.Equal(t, "Bearer "+sourceToken, r.Header.Get("Authorization"))
		path := strings.TrimPrefix(r.URL.Path, "/api/v1")
		if iterator := r.URL.Query().Get("iterator"); iterator != "" {
			path += "?" + iterator
		}
		s.handler(path)(w, r)
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL
	return s
}

func (s *cannedSource) handler(path string) http.HandlerFunc {
	s.mu.Lock()
	defer s.mu.Unlock()
	if hook, ok := s.hooks[path]; ok {
		delete(s.hooks, path)
		return hook
	}
	body, ok := s.bodies[path]
	if !ok {
		return http.NotFound
	}
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
}

func (s *cannedSource) set(path, body string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.bodies[path] = body
}

func (s *cannedSource) once(path string, hook http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hooks[path] = hook
}

func (s *cannedSource) setList(path string, rows ...string) {
	s.set(path, `{"data":[`+strings.Join(rows, ",")+`],"iterator":null,"done":true}`)
}

// endpoint gives an endpoint a secret and no headers, and returns its row.
func (s *cannedSource) endpoint(app, id, url string, fields ...string) string {
	s.set(endpointPath(app, id)+"/secret", `{"key":"`+firstSecret+`"}`)
	s.set(endpointPath(app, id)+"/headers", `{"headers":{},"sensitive":[]}`)
	return object(append(fields, `"id":`+quote(id), `"url":`+quote(url), `"version":1`)...)
}

func endpointPath(app, id string) string { return "/app/" + app + "/endpoint/" + id }
