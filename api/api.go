// Package api serves the REST API. It owns the list of dialects, and from it the route table. Each dialect is a
// package under api/internal, and api/internal/rest holds what they share.
package api

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/postrider-dev/postrider/api/internal/native"
	"github.com/postrider-dev/postrider/api/internal/outbound"
	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/api/internal/svix"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
)

// dialects lists every dialect, the main one first. To add a dialect, add it here.
var dialects = []rest.Dialect{
	native.Dialect,
	outbound.Dialect,
	svix.Dialect,
}

// Prefix starts the path of the API's own routes.
const Prefix = native.Prefix

// Route is a row of the route table: a Method, a Path, and the Roles that may call it.
type Route = rest.Route

// Observer is told of each response. route is a pattern from the route table, never a path.
type Observer interface {
	Answered(route string, code int)
}

// Config holds the API's dependencies.
type Config struct {
	Service *service.Service
	// Healthy, unless nil, returns an error while the process needs a restart. Its text is shown to anyone who calls /healthz.
	Healthy func() error
	// Ready returns nil while the process is ready. The text of its error is shown to anyone who calls /readyz.
	Ready    func(context.Context) error
	Metrics  http.Handler
	Observer Observer
	// CORSOrigins are the origins whose pages may call the API, as browsers send them. "*" matches any text.
	CORSOrigins []string
	// Version goes into the OpenAPI document.
	Version string
	Log     *slog.Logger
}

// New returns the API's handler.
func New(config Config) http.Handler {
	return allowOrigins(config.CORSOrigins, newServer(config, dialects).Handler(config.Service.Profile()))
}

// NewProbes returns a handler with only /healthz and /readyz, for a process that serves no API. Service may be nil.
func NewProbes(config Config) http.Handler {
	return newServer(config, []rest.Dialect{native.Probes}).Handler(nil)
}

// Routes returns every route that is served under a profile.
func Routes(p *profile.Profile) []Route {
	var routes []Route
	for _, dialect := range dialects {
		routes = append(routes, dialect.Routes(p)...)
	}
	return routes
}

func newServer(config Config, served []rest.Dialect) *rest.Server {
	return &rest.Server{
		Dialects: served,
		Service:  config.Service,
		Healthy:  config.Healthy,
		Ready:    config.Ready,
		Metrics:  config.Metrics,
		Observer: config.Observer,
		Version:  config.Version,
		Log:      config.Log,
	}
}
