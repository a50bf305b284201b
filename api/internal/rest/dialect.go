// Package rest owns what the API's dialects share: the types of a dialect and a route, serving, authentication,
// request ids, reading bodies and query strings, and writing responses. It has no routes of its own.
package rest

import (
	"embed"
	"net/http"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// Dialect is one way to call the service over HTTP: its routes, its error format and its description.
type Dialect struct {
	// Prefix starts the dialect's paths, if they have a common start. A request under it that matches no route gets
	// an error in this dialect's format.
	Prefix string
	// Routes returns the routes that the dialect serves under a profile, with their full paths. There may be none.
	Routes func(*profile.Profile) []Route
	Errors ErrorFormat
	// Unmatched, unless nil, sees any request that matches no route, and reports whether it has written a response.
	Unmatched func(*Call) bool
	// Description holds the files openapi/*.yaml, from which package openapi describes the routes.
	Description embed.FS
}

// ErrorFormat is how a dialect reports an error.
type ErrorFormat struct {
	// Write sends the status and the body. The Retry-After and WWW-Authenticate headers are already set.
	Write func(*Call, *service.Error)
	// MediaType and Schema describe the body in the OpenAPI document. Schema is the name of a component.
	MediaType string
	Schema    string
}

// Route is a row of the route table.
type Route struct {
	Method, Path string
	// Roles may call the route. If there are none, it needs no token.
	Roles []models.Role
	// Kind says which budgets its requests count against.
	Kind    inflight.Kind
	Tenancy Tenancy
	handle  func(*Call) error
	// enter, parameter and evenReadOnly are set by Entering, Taking and EvenReadOnly.
	enter        func(*Call) error
	parameter    string
	evenReadOnly bool
}

// NewRoute returns a route. handle either writes a response or returns an error, which the dialect then reports.
func NewRoute(method, path string, roles []models.Role, handle func(*Call) error) Route {
	route := Route{Method: method, Path: path, Roles: roles, handle: handle}
	switch {
	case len(roles) == 0:
		return route.As(inflight.Free)
	case method == http.MethodGet:
		return route.As(inflight.Read)
	default:
		return route.As(inflight.Change)
	}
}

// As returns the route with another kind than its method and roles imply.
func (r Route) As(kind inflight.Kind) Route {
	r.Kind = kind
	return r
}

// With returns the route with another Tenancy than InOrg.
func (r Route) With(tenancy Tenancy) Route {
	r.Tenancy = tenancy
	return r
}

// Entering returns the route with a first step, which has the caller enter the organization in the path.
// Whatever else names an organization must then agree.
func (r Route) Entering(enter func(*Call) error) Route {
	r.enter = enter
	return r
}

// Taking returns the route with a query parameter, which a method other than GET would otherwise refuse.
func (r Route) Taking(parameter string) Route {
	r.parameter = parameter
	return r
}

// EvenReadOnly returns the route open to read-only tokens, although its method is not GET.
func (r Route) EvenReadOnly() Route {
	r.evenReadOnly = true
	return r
}

// The sets of roles that routes admit.
var (
	Admins     = []models.Role{models.RoleAdmin}
	Managers   = []models.Role{models.RoleAdmin, models.RoleBackend}
	Owners     = []models.Role{models.RoleAdmin, models.RoleBackend, models.RoleOrg}
	Publishers = []models.Role{models.RoleAdmin, models.RoleBackend, models.RolePublisher}
)
