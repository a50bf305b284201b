// Package outbound is the dialect for clients that have a single endpoint per organization. It owns the routes
// /webhooks/outbound, /webhooks/deliveries and /webhooks/events/catalog, whose fields are in camel case.
package outbound

import (
	"embed"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/profile"
)

// The description also refers to components that the native dialect defines, such as Problem and limit.
//
//go:embed openapi/*.yaml
var description embed.FS

// Dialect is served under profiles that ask for the outbound routes.
var Dialect = rest.Dialect{Routes: routes, Errors: rest.ProblemDetails, Description: description}

func routes(p *profile.Profile) []rest.Route {
	if !p.Serves(profile.RoutesOutbound) {
		return nil
	}
	return []rest.Route{
		rest.NewRoute("PUT", "/webhooks/outbound", rest.Owners, putEndpoint).With(rest.CreatesOrg),
		rest.NewRoute("GET", "/webhooks/outbound", rest.Owners, getEndpoint),
		rest.NewRoute("POST", "/webhooks/outbound/test", rest.Owners, testEndpoint),
		rest.NewRoute("GET", "/webhooks/deliveries", rest.Owners, listDeliveries),
		rest.NewRoute("GET", "/webhooks/deliveries/:id", rest.Owners, getDelivery),
		rest.NewRoute("POST", "/webhooks/deliveries/:id/retry", rest.Owners, retryDelivery),
		rest.NewRoute("GET", "/webhooks/events/catalog", rest.Owners, listEventTypes).With(rest.OrgOptional),
	}
}
