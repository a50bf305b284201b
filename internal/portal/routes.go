package portal

import (
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
)

// access is who may use a route.
type access int

const (
	anyone access = iota
	signedIn
	// member and admin routes are under an organization's path, so each tab keeps its own organization.
	member
	admin
)

type route struct {
	method, path string
	access       access
	handle       func(*visit) error
	// again shows the form's page once more when handle refuses it.
	again func(*visit) error
}

func (r route) pattern() string {
	base := Prefix
	if r.access >= member {
		base += "/orgs/{org}"
	}
	return strings.TrimSpace(r.method + " " + base + r.path)
}

func routes() []route {
	const get, post = "GET", "POST"
	return []route{
		{get, "/assets/{name}", anyone, (*visit).asset, nil},
		{get, strings.TrimPrefix(service.LinkPath, Prefix), anyone, (*visit).enter, nil},
		{get, "/sign-in", anyone, (*visit).signInPage, nil},
		{post, "/sign-in", anyone, (*visit).signIn, (*visit).signInPage},
		{post, "/sign-out", signedIn, (*visit).signOut, nil},
		{get, "", anyone, (*visit).home, nil},
		{"", "/", anyone, (*visit).noPage, nil},

		{get, "/endpoints", member, (*visit).endpointsPage, nil},
		{get, "/endpoints/new", member, (*visit).newEndpointPage, nil},
		{post, "/endpoints/new", member, (*visit).createEndpoint, (*visit).newEndpointPage},
		{get, "/endpoints/{id}", member, (*visit).endpointPage, nil},
		{get, "/endpoints/{id}/edit", member, (*visit).editEndpointPage, nil},
		{post, "/endpoints/{id}/edit", member, (*visit).updateEndpoint, (*visit).editEndpointPage},
		{post, "/endpoints/{id}/enable", member, (*visit).enableEndpoint, (*visit).endpointPage},
		{post, "/endpoints/{id}/test", member, (*visit).sendTest, (*visit).endpointPage},
		{post, "/endpoints/{id}/secret", member, (*visit).revealSecret, (*visit).endpointPage},
		{post, "/endpoints/{id}/rotate", member, (*visit).rotateSecret, (*visit).endpointPage},
		{post, "/endpoints/{id}/delete", member, (*visit).deleteEndpoint, (*visit).endpointPage},
		{get, "/endpoints/{id}/verify", member, (*visit).endpointGuidePage, nil},
		{get, "/endpoints/{id}/recover", member, (*visit).recoverPage, nil},
		{post, "/endpoints/{id}/recover", member, (*visit).startReplay, (*visit).recoverPage},
		{get, "/replays/{id}", member, (*visit).replayPage, nil},
		{post, "/replays/{id}/stop", member, (*visit).stopReplay, (*visit).replayPage},

		{get, "/deliveries", member, (*visit).deliveriesPage, (*visit).deliveriesPage},
		{get, "/deliveries.csv", member, (*visit).exportDeliveries, nil},
		{get, "/deliveries/{id}", member, (*visit).deliveryPage, nil},
		{get, "/deliveries/{id}/payload", member, (*visit).downloadPayload, nil},
		{post, "/deliveries/{id}/retry", member, (*visit).retryDelivery, (*visit).deliveryPage},
		{post, "/deliveries/{id}/cancel", member, (*visit).cancelDelivery, (*visit).deliveryPage},

		{get, "/catalog", member, (*visit).catalogPage, nil},
		{get, "/verify", member, (*visit).guidePage, nil},

		{get, "/admin/organizations", admin, (*visit).organizationsPage, nil},
		{get, "/admin/failing", admin, (*visit).failingPage, nil},
		{get, "/admin/tokens", admin, (*visit).tokensPage, nil},
		{post, "/admin/tokens", admin, (*visit).createToken, (*visit).tokensPage},
		{post, "/admin/tokens/{id}/revoke", admin, (*visit).revokeToken, (*visit).tokensPage},
		{get, "/admin/event-types", admin, (*visit).eventTypesPage, nil},
		{get, "/admin/new-event-type", admin, (*visit).newEventTypePage, nil},
		{post, "/admin/new-event-type", admin, (*visit).createEventType, (*visit).newEventTypePage},
		{get, "/admin/event-types/{name}", admin, (*visit).editEventTypePage, nil},
		{post, "/admin/event-types/{name}", admin, (*visit).updateEventType, (*visit).editEventTypePage},
		{post, "/admin/event-types/{name}/retire", admin, (*visit).retireEventType, nil},
	}
}
