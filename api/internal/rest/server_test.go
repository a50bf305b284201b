package rest_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
)

type noObserver struct{}

func (noObserver) Answered(string, int) {}

// failingDialect has one route, which returns a wrapped error. It writes errors as its prefix and their text.
func failingDialect(prefix string) rest.Dialect {
	fail := func(*rest.Call) error {
		return fmt.Errorf("saving the endpoint: %w", service.Invalid("url", "is required"))
	}
	return rest.Dialect{
		Prefix: prefix,
		Routes: func(*profile.Profile) []rest.Route {
			return []rest.Route{rest.NewRoute(http.MethodGet, prefix+"/fail", nil, fail)}
		},
		Errors: rest.ErrorFormat{Write: func(c *rest.Call, e *service.Error) {
			c.String(e.Status(), "%s %s", prefix, e)
		}},
	}
}

func TestAnErrorHasTheFormatOfItsDialect(t *testing.T) {
	server := &rest.Server{
		Dialects: []rest.Dialect{failingDialect("/main"), failingDialect("/other")},
		Observer: noObserver{},
		Log:      slog.New(slog.DiscardHandler),
	}
	handler := server.Handler(nil)
	for _, test := range []struct {
		method, path string
		status       int
		body         string
	}{
		{method: "GET", path: "/main/fail", status: 422, body: "^/main url: is required$"},
		{method: "GET", path: "/other/fail", status: 422, body: "^/other url: is required$"},
		{method: "PUT", path: "/other/fail", status: 405, body: "^/other .*GET"},
		{method: "GET", path: "/other/unknown", status: 404, body: "^/other "},
		{method: "GET", path: "/otherwise", status: 404, body: "^/main "},
	} {
		recorder := httptest.NewRecorder()
		handler.ServeHTTP(recorder, httptest.NewRequest(test.method, test.path, nil))
		require.Equal(t, test.status, recorder.Code, "%s %s", test.method, test.path)
		require.Regexp(t, test.body, recorder.Body.String())
	}
}
