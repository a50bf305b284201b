package api

import (
	"slices"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// Prefix starts the path of the API's own routes.
const Prefix = "/notifications"

// Route is a row of the route table.
type Route struct {
	Method, Path string
	// Roles may call it. With none it needs no token.
	Roles  []models.Role
	handle func(*server, *call) error
}

var (
	admins     = []models.Role{models.RoleAdmin}
	owners     = []models.Role{models.RoleAdmin, models.RoleOrg}
	publishers = []models.Role{models.RoleAdmin, models.RolePublisher}
)

// Routes returns every route that is served under a profile.
func Routes(p *profile.Profile) []Route {
	routes := slices.Concat(probeRoutes(), metaRoutes(), prefixed(endpointRoutes()), prefixed(eventRoutes()), prefixed(adminRoutes()))
	if p.Serves(profile.RoutesUnprefixed) {
		routes = append(routes, endpointRoutes()...)
	}
	if p.Serves(profile.RoutesOutbound) {
		routes = append(routes, outboundRoutes()...)
	}
	return routes
}

func prefixed(routes []Route) []Route {
	for i := range routes {
		routes[i].Path = Prefix + routes[i].Path
	}
	return routes
}

func probeRoutes() []Route {
	return []Route{
		{"GET", "/healthz", nil, (*server).health},
		{"GET", "/readyz", nil, (*server).ready},
	}
}

func metaRoutes() []Route {
	return []Route{
		{"GET", "/metrics", admins, (*server).metrics},
		{"GET", "/openapi.json", nil, (*server).openAPI},
	}
}

func endpointRoutes() []Route {
	return []Route{
		{"POST", "/webhooks", owners, (*server).createEndpoint},
		{"GET", "/webhooks", owners, (*server).listEndpoints},
		{"GET", "/webhooks/:id", owners, (*server).getEndpoint},
		{"PATCH", "/webhooks/:id", owners, (*server).updateEndpoint},
		{"DELETE", "/webhooks/:id", owners, (*server).deleteEndpoint},
		{"GET", "/webhooks/:id/subscriptions", owners, (*server).getSubscriptions},
		{"PUT", "/webhooks/:id/subscriptions", owners, (*server).putSubscriptions},
		{"POST", "/webhooks/:id/test", owners, (*server).testEndpoint},
		{"POST", "/webhooks/:id/rotate-secret", owners, (*server).rotateSecret},
		{"GET", "/webhooks/:id/secret", owners, (*server).getSecret},
		{"GET", "/webhooks/:id/stats", owners, (*server).getStats},
		{"POST", "/webhooks/:id/replay", owners, (*server).startReplay},
	}
}

func eventRoutes() []Route {
	return []Route{
		{"POST", "/events", publishers, (*server).publish},
		{"POST", "/events/batch", publishers, (*server).publishBatch},
		{"GET", "/events", owners, (*server).listEvents},
		{"GET", "/events/:id", owners, (*server).getEvent},
		{"GET", "/event-types", owners, (*server).listEventTypes},
		{"GET", "/deliveries", owners, (*server).listDeliveries},
		{"GET", "/deliveries/:id", owners, (*server).getDelivery},
		{"POST", "/deliveries/:id/retry", owners, (*server).retryDelivery},
		{"POST", "/deliveries/:id/cancel", owners, (*server).cancelDelivery},
		{"GET", "/replays/:id", owners, (*server).getReplay},
		{"DELETE", "/replays/:id", owners, (*server).stopReplay},
		{"GET", "/egress-ips", owners, (*server).listEgressIPs},
		{"POST", "/portal-links", owners, (*server).createPortalLink},
	}
}

func adminRoutes() []Route {
	return []Route{
		{"POST", "/orgs", admins, (*server).createOrganization},
		{"GET", "/orgs", admins, (*server).listOrganizations},
		{"GET", "/orgs/:id", admins, (*server).getOrganization},
		{"PATCH", "/orgs/:id", admins, (*server).updateOrganization},
		{"DELETE", "/orgs/:id", admins, (*server).deleteOrganization},
		{"POST", "/tokens", admins, (*server).createToken},
		{"GET", "/tokens", admins, (*server).listTokens},
		{"DELETE", "/tokens/:id", admins, (*server).deleteToken},
		{"PUT", "/event-types/:name", admins, (*server).putEventType},
		{"DELETE", "/event-types/:name", admins, (*server).retireEventType},
	}
}

func outboundRoutes() []Route {
	return []Route{
		{"PUT", "/webhooks/outbound", owners, (*server).putOutbound},
		{"GET", "/webhooks/outbound", owners, (*server).getOutbound},
		{"POST", "/webhooks/outbound/test", owners, (*server).testOutbound},
		{"GET", "/webhooks/deliveries", owners, (*server).listOutboundDeliveries},
		{"GET", "/webhooks/deliveries/:id", owners, (*server).getOutboundDelivery},
		{"POST", "/webhooks/deliveries/:id/retry", owners, (*server).retryOutboundDelivery},
		{"GET", "/webhooks/events/catalog", owners, (*server).listOutboundCatalog},
	}
}
