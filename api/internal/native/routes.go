// Package native is Postrider's own dialect. It owns the routes under /notifications, the probes, /metrics and
// /openapi.json. Its handlers translate between JSON and the service, which makes every decision.
package native

import (
	"embed"
	"fmt"
	"slices"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
)

// Prefix starts the path of every route except the probes, /metrics and /openapi.json.
const Prefix = "/notifications"

//go:embed openapi/*.yaml
var description embed.FS

// Dialect is served under every profile.
var Dialect = rest.Dialect{Prefix: Prefix, Routes: allRoutes, Errors: rest.ProblemDetails, Description: description}

// Probes is the part of Dialect that needs neither a service nor a profile: /healthz and /readyz.
var Probes = rest.Dialect{
	Prefix:      Prefix,
	Routes:      func(*profile.Profile) []rest.Route { return probeRoutes() },
	Errors:      rest.ProblemDetails,
	Description: description,
}

func allRoutes(p *profile.Profile) []rest.Route {
	routes := slices.Concat(probeRoutes(), metaRoutes(), prefixed(endpointRoutes()), prefixed(eventRoutes()), prefixed(adminRoutes()))
	if p.Serves(profile.RoutesUnprefixed) {
		routes = append(routes, endpointRoutes()...)
	}
	return routes
}

func prefixed(routes []rest.Route) []rest.Route {
	for i := range routes {
		routes[i].Path = Prefix + routes[i].Path
	}
	return routes
}

func probeRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("GET", "/healthz", nil, health),
		rest.NewRoute("GET", "/readyz", nil, ready),
	}
}

func metaRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("GET", "/metrics", rest.Admins, metrics).As(inflight.Free).With(rest.ServerWide),
		rest.NewRoute("GET", "/openapi.json", nil, openAPIDocument).As(inflight.Read),
	}
}

func endpointRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("POST", "/webhooks", rest.Owners, createEndpoint).With(rest.CreatesOrg),
		rest.NewRoute("GET", "/webhooks", rest.Owners, listEndpoints).With(rest.InOrgOrAll),
		rest.NewRoute("GET", "/webhooks/:id", rest.Owners, ofEndpoint(getEndpoint)),
		rest.NewRoute("PATCH", "/webhooks/:id", rest.Owners, ofEndpoint(updateEndpoint)),
		rest.NewRoute("DELETE", "/webhooks/:id", rest.Owners, ofEndpoint(deleteEndpoint)),
		rest.NewRoute("GET", "/webhooks/:id/subscriptions", rest.Owners, ofEndpoint(getSubscriptions)),
		rest.NewRoute("PUT", "/webhooks/:id/subscriptions", rest.Owners, ofEndpoint(putSubscriptions)),
		rest.NewRoute("POST", "/webhooks/:id/test", rest.Owners, ofEndpoint(testEndpoint)),
		rest.NewRoute("POST", "/webhooks/:id/rotate-secret", rest.Owners, ofEndpoint(rotateSecret)),
		rest.NewRoute("GET", "/webhooks/:id/secret", rest.Owners, ofEndpoint(getSecret)),
		rest.NewRoute("GET", "/webhooks/:id/stats", rest.Owners, ofEndpoint(getStats)),
		rest.NewRoute("POST", "/webhooks/:id/replay", rest.Owners, ofEndpoint(startReplay)),
	}
}

// ofEndpoint lets the path name the endpoint by its own id.
func ofEndpoint(handle func(*rest.Call) error) func(*rest.Call) error {
	return inOwner(service.RecordEndpoint, func(c *rest.Call) (err error) {
		c.ID, err = c.Service.EndpointID(c.Ctx, c.Caller, c.Ref)
		if err != nil {
			return fmt.Errorf("finding the endpoint: %w", err)
		}
		return handle(c)
	})
}

func eventRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("POST", "/events", rest.Publishers, publish).As(inflight.Publish).With(rest.OrgOfEvents),
		rest.NewRoute("POST", "/events/batch", rest.Publishers, publishBatch).As(inflight.Publish).With(rest.OrgOfEvents),
		rest.NewRoute("GET", "/events", rest.Owners, listEvents).As(inflight.ReadEvents).With(rest.InOrgOrAll),
		rest.NewRoute("GET", "/events/:id", rest.Owners, inOwner(service.RecordEvent, getEvent)),
		rest.NewRoute("GET", "/events/:id/story", rest.Owners, inOwner(service.RecordEvent, getStory)),
		rest.NewRoute("POST", "/events/:id/send", rest.Owners, sendEvent),
		rest.NewRoute("DELETE", "/events/:id/data", rest.Owners, eraseEventData),
		rest.NewRoute("GET", "/feed", rest.Owners, readFeed).As(inflight.ReadEvents),
		rest.NewRoute("GET", "/event-types", rest.Owners, listEventTypes).With(rest.OrgOptional),
		rest.NewRoute("GET", "/deliveries", rest.Owners, listDeliveries).With(rest.InOrgOrAll),
		rest.NewRoute("GET", "/deliveries/:id", rest.Owners, inOwner(service.RecordDelivery, getDelivery)),
		rest.NewRoute("POST", "/deliveries/:id/retry", rest.Owners, retryDelivery),
		rest.NewRoute("POST", "/deliveries/:id/resend", rest.Owners, resendDelivery),
		rest.NewRoute("POST", "/deliveries/:id/cancel", rest.Owners, cancelDelivery),
		rest.NewRoute("GET", "/replays/:id", rest.Owners, inOwner(service.RecordReplay, getReplay)),
		rest.NewRoute("DELETE", "/replays/:id", rest.Owners, stopReplay),
		rest.NewRoute("GET", "/egress-ips", rest.Owners, listEgressIPs).With(rest.OrgOptional),
		rest.NewRoute("GET", "/org", rest.Owners, getOwnOrganization),
		rest.NewRoute("PATCH", "/org", rest.Owners, updateOwnOrganization),
		rest.NewRoute("GET", "/audit", rest.Owners, listAudit).With(rest.InOrgOrAll),
		rest.NewRoute("POST", "/portal-links", rest.Owners, createPortalLink).With(rest.CreatesOrg),
	}
}

func adminRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("POST", "/orgs", rest.Managers, createOrganization).With(rest.ServerWide),
		rest.NewRoute("GET", "/orgs", rest.Managers, listOrganizations).With(rest.OrgOptional),
		rest.NewRoute("GET", "/orgs/:id", rest.Managers, getOrganization).With(rest.OrgInPath),
		rest.NewRoute("PUT", "/orgs/:id", rest.Managers, putOrganization).With(rest.OrgInPath),
		rest.NewRoute("PATCH", "/orgs/:id", rest.Managers, updateOrganization).With(rest.OrgInPath),
		rest.NewRoute("DELETE", "/orgs/:id", rest.Managers, deleteOrganization).With(rest.OrgInPath),
		rest.NewRoute("POST", "/tokens", rest.Admins, createToken).With(rest.OrgOptional),
		rest.NewRoute("GET", "/tokens", rest.Admins, listTokens).With(rest.OrgOptional),
		rest.NewRoute("DELETE", "/tokens/:id", rest.Admins, deleteToken).With(rest.OrgOptional),
		rest.NewRoute("PUT", "/event-types/:name", rest.Managers, putEventType).With(rest.ServerWide),
		rest.NewRoute("DELETE", "/event-types/:name", rest.Managers, retireEventType).With(rest.ServerWide),
		rest.NewRoute("GET", "/held-events", rest.Managers, listHeldEvents).With(rest.OrgOptional),
		rest.NewRoute("GET", "/bad-messages", rest.Admins, listBadMessages).With(rest.ServerWide),
		rest.NewRoute("GET", "/bad-messages/:id", rest.Admins, getBadMessage).With(rest.ServerWide),
		rest.NewRoute("POST", "/bad-messages/:id/retry", rest.Admins, retryBadMessage).With(rest.ServerWide),
		rest.NewRoute("DELETE", "/bad-messages/:id", rest.Admins, discardBadMessage).With(rest.ServerWide),
	}
}
