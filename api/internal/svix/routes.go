// Package svix is the dialect that is compatible with Svix's API. It owns the routes under /api/v1. There an
// application is an organization, a message is an event, and a message at an endpoint is a delivery.
package svix

import (
	"embed"
	"net/http"
	"slices"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

const prefix = "/api/v1"

// The description also refers to components that the native dialect defines, such as limit and Metadata.
//
//go:embed openapi/*.yaml
var description embed.FS

// Dialect is served under profiles that ask for the svix routes.
var Dialect = rest.Dialect{Prefix: prefix, Routes: routes, Errors: errorFormat, Unmatched: refuseUnimplemented, Description: description}

const (
	appPath      = "/app/:app"
	endpointPath = appPath + "/endpoint/:endpoint"
	messagePath  = appPath + "/msg/:msg"
)

func routes(p *profile.Profile) []rest.Route {
	if !p.Serves(profile.RoutesSvix) {
		return nil
	}
	all := slices.Concat(appRoutes(), endpointRoutes(), messageRoutes(), serverRoutes())
	for i := range all {
		all[i].Path = prefix + all[i].Path
	}
	return all
}

// inApp returns a route that acts as the application in its path.
func inApp(method, path string, roles []models.Role, handle func(*rest.Call) error) rest.Route {
	return rest.NewRoute(method, path, roles, handle).Entering(enterApp)
}

// inAnyApp is inApp for a route that may create the application.
func inAnyApp(method, path string, roles []models.Role, handle func(*rest.Call) error) rest.Route {
	return rest.NewRoute(method, path, roles, handle).Entering(enterAppIfAny).With(rest.OrgOptional)
}

func appRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("GET", "/app", rest.Managers, listApps).With(rest.OrgOptional),
		rest.NewRoute("POST", "/app", rest.Managers, once(createApp)).With(rest.ServerWide).Taking(getIfExists),
		inApp("GET", appPath, rest.Owners, getApp),
		inAnyApp("PUT", appPath, rest.Managers, putApp),
		inApp("PATCH", appPath, rest.Managers, patchApp),
		inApp("DELETE", appPath, rest.Managers, deleteApp),
		inAnyApp("POST", "/auth/app-portal-access/:app", rest.Managers, once(grantAccess)),
		inApp("POST", "/auth/app/:app/expire-all", rest.Managers, once(expireAccess)),
		rest.NewRoute("POST", "/auth/logout", []models.Role{models.RoleOrg}, logOut).EvenReadOnly(),
	}
}

func endpointRoutes() []rest.Route {
	return []rest.Route{
		inApp("GET", appPath+"/endpoint", rest.Owners, listEndpoints),
		inApp("POST", appPath+"/endpoint", rest.Owners, once(createEndpoint)),
		inApp("GET", endpointPath, rest.Owners, getEndpoint),
		inApp("PUT", endpointPath, rest.Owners, putEndpoint),
		inApp("PATCH", endpointPath, rest.Owners, patchEndpoint),
		inApp("DELETE", endpointPath, rest.Owners, deleteEndpoint),
		inApp("GET", endpointPath+"/headers", rest.Owners, getHeaders),
		inApp("PUT", endpointPath+"/headers", rest.Owners, putHeaders),
		inApp("PATCH", endpointPath+"/headers", rest.Owners, patchHeaders),
		inApp("GET", endpointPath+"/secret", rest.Owners, getSecret),
		inApp("POST", endpointPath+"/secret/rotate", rest.Owners, once(rotateSecret)),
		inApp("GET", endpointPath+"/stats", rest.Owners, getStats),
		inApp("POST", endpointPath+"/send-example", rest.Owners, once(sendExample)),
		inApp("POST", endpointPath+"/recover", rest.Owners, once(recoverMessages)),
		inApp("POST", endpointPath+"/replay-missing", rest.Owners, once(replayMissing)),
		inApp("POST", endpointPath+"/bulk-replay", rest.Owners, once(bulkReplay)),
	}
}

func messageRoutes() []rest.Route {
	return []rest.Route{
		inAnyApp("POST", appPath+"/msg", rest.Publishers, createMessage).As(inflight.Publish).With(rest.OrgOfEvents).Taking(withContent),
		inApp("GET", appPath+"/msg", rest.Owners, listMessages).As(inflight.ReadEvents),
		inApp("GET", messagePath, rest.Owners, getMessage),
		inApp("DELETE", messagePath+"/content", rest.Owners, eraseMessage),
		inApp("GET", endpointPath+"/msg", rest.Owners, listEndpointMessages).As(inflight.ReadEvents),
		inApp("GET", messagePath+"/endpoint", rest.Owners, listMessageEndpoints),
		inApp("POST", messagePath+"/endpoint/:endpoint/resend", rest.Owners, once(resend)),
		inApp("GET", appPath+"/attempt/endpoint/:endpoint", rest.Owners, listEndpointAttempts).As(inflight.ReadEvents),
		inApp("GET", appPath+"/attempt/msg/:msg", rest.Owners, listMessageAttempts),
		inApp("GET", messagePath+"/attempt/:attempt", rest.Owners, getAttempt),
		inApp("DELETE", messagePath+"/attempt/:attempt/content", rest.Owners, eraseAttempt),
	}
}

func serverRoutes() []rest.Route {
	return []rest.Route{
		rest.NewRoute("GET", "/event-type", rest.Owners, listEventTypes).With(rest.OrgOptional),
		rest.NewRoute("POST", "/event-type", rest.Managers, once(createEventType)).With(rest.ServerWide),
		rest.NewRoute("GET", "/event-type/:name", rest.Owners, getEventType).With(rest.OrgOptional),
		rest.NewRoute("PUT", "/event-type/:name", rest.Managers, putEventType).With(rest.ServerWide),
		rest.NewRoute("PATCH", "/event-type/:name", rest.Managers, patchEventType).With(rest.ServerWide),
		rest.NewRoute("DELETE", "/event-type/:name", rest.Managers, deleteEventType).With(rest.ServerWide).Taking(expunge),
		rest.NewRoute("GET", "/health", nil, health),
		rest.NewRoute("GET", "/health/ping", nil, noContent),
	}
}

func health(c *rest.Call) error {
	if err := c.CheckReady(); err != nil {
		return err
	}
	return noContent(c)
}

func noContent(c *rest.Call) error {
	c.Status(http.StatusNoContent)
	return nil
}
