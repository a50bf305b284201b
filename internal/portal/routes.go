package portal

import (
	"net/http"
	"strings"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/service"
)

// access is who may use a route.
type access int

const (
	anyone access = iota
	// public is anyone too, once the operator has turned the public catalog on.
	public
	signedIn
	// webUIAdmin is everything under WebUIPath. Its handler checks the request, which may have a token and has no form.
	webUIAdmin
	// member and admin routes are under an organization's path, so each browser tab keeps its own organization.
	member
	admin
)

type route struct {
	method, path string
	access       access
	kind         inflight.Kind
	handle       func(*visit) error
	// changes is set on a form and on its page. A read-only session is refused both.
	changes bool
	// formPage, if set, shows the form again with the error when handle rejects it.
	formPage func(*visit) error
}

func (r route) pattern() string {
	if r.access == webUIAdmin {
		return WebUIPath
	}
	base := Prefix
	if r.access >= member {
		base += "/orgs/{org}"
	}
	return strings.TrimSpace(r.method + " " + base + r.path)
}

func get(path string, who access, handle func(*visit) error) route {
	return route{method: http.MethodGet, path: path, access: who, kind: inflight.Read, handle: handle}
}

func post(path string, who access, handle func(*visit) error) route {
	return route{method: http.MethodPost, path: path, access: who, kind: inflight.Change, handle: handle, changes: who >= member}
}

// getForm is get for a page that is only there to make a change.
func getForm(path string, who access, handle func(*visit) error) route {
	r := get(path, who, handle)
	r.changes = true
	return r
}

// onError returns the route with formPage set.
func (r route) onError(formPage func(*visit) error) route {
	r.formPage = formPage
	return r
}

// as returns the route with another kind than its method implies.
func (r route) as(kind inflight.Kind) route {
	r.kind = kind
	return r
}

func routes() []route {
	return []route{
		get("/assets/{name}", anyone, (*visit).asset),
		get(strings.TrimPrefix(service.LinkPath, Prefix), anyone, (*visit).enter).as(inflight.Change),
		get(ssoPage, anyone, (*visit).beginSSO).onError((*visit).ssoRefusedPage),
		get(ssoCallback, anyone, (*visit).finishSSO).onError((*visit).ssoRefusedPage).as(inflight.Change),
		get("/sign-in", anyone, (*visit).signInPage),
		post("/sign-in", anyone, (*visit).signIn).onError((*visit).signInPage),
		post("/sign-out", signedIn, (*visit).signOut),
		get(webUIEntry, signedIn, (*visit).enterWebUI),
		get("/catalog", public, (*visit).publicCatalogPage),
		get("/verify", public, (*visit).guidePage),
		get("", anyone, (*visit).home),
		{path: "", access: anyone, handle: (*visit).noPage},
		{path: "/", access: anyone, handle: (*visit).noPage},

		get("/endpoints", member, (*visit).endpointsPage),
		getForm("/endpoints/new", member, (*visit).newEndpointPage),
		post("/endpoints/new", member, (*visit).createEndpoint).onError((*visit).newEndpointPage),
		get("/endpoints/{id}", member, (*visit).endpointPage),
		getForm("/endpoints/{id}/edit", member, (*visit).editEndpointPage),
		post("/endpoints/{id}/edit", member, (*visit).updateEndpoint).onError((*visit).editEndpointPage),
		post("/endpoints/{id}/enable", member, (*visit).enableEndpoint).onError((*visit).endpointPage),
		post("/endpoints/{id}/test", member, (*visit).sendTest).onError((*visit).endpointPage),
		post("/endpoints/{id}/secret", member, (*visit).revealSecret).onError((*visit).endpointPage),
		post("/endpoints/{id}/rotate", member, (*visit).rotateSecret).onError((*visit).endpointPage),
		post("/endpoints/{id}/delete", member, (*visit).deleteEndpoint).onError((*visit).endpointPage),
		get("/endpoints/{id}/verify", member, (*visit).endpointGuidePage),
		getForm("/endpoints/{id}/recover", member, (*visit).recoverPage),
		post("/endpoints/{id}/recover", member, (*visit).startReplay).onError((*visit).recoverPage),
		get("/replays/{id}", member, (*visit).replayPage),
		post("/replays/{id}/stop", member, (*visit).stopReplay).onError((*visit).replayPage),

		get("/search", member, (*visit).searchPage).onError((*visit).nothingFoundPage),
		get("/events", member, (*visit).eventsPage).onError((*visit).eventsPage),
		get("/events/{id}", member, (*visit).eventPage),
		post("/events/{id}/send", member, (*visit).sendEvent).onError((*visit).eventPage),
		post("/events/{id}/retry", member, (*visit).retryForEvent).onError((*visit).eventPage),
		post("/events/{id}/resend", member, (*visit).resendForEvent).onError((*visit).eventPage),
		post("/events/{id}/enable", member, (*visit).enableForEvent).onError((*visit).eventPage),
		post("/events/{id}/erase", member, (*visit).eraseEventData).onError((*visit).eventPage),

		get("/deliveries", member, (*visit).deliveriesPage).onError((*visit).deliveriesPage),
		get("/deliveries.csv", member, (*visit).exportDeliveries).as(inflight.Export),
		get("/deliveries/{id}", member, (*visit).deliveryPage),
		get("/deliveries/{id}/payload", member, (*visit).downloadPayload),
		post("/deliveries/{id}/retry", member, (*visit).retryDelivery).onError((*visit).deliveryPage),
		post("/deliveries/{id}/resend", member, (*visit).resendDelivery).onError((*visit).deliveryPage),
		post("/deliveries/{id}/cancel", member, (*visit).cancelDelivery).onError((*visit).deliveryPage),

		get("/catalog", member, (*visit).catalogPage),
		get("/verify", member, (*visit).guidePage),
		get("/audit", member, (*visit).auditPage).onError((*visit).auditPage),
		get("/alerts", member, (*visit).alertsPage),
		post("/alerts", member, (*visit).setAlertEmails).onError((*visit).alertsPage),

		get("/admin/search-data", admin, (*visit).searchChosenOrg).onError((*visit).nothingFoundPage),
		get("/admin/organizations", admin, (*visit).organizationsPage),
		getForm("/admin/new-organization", admin, (*visit).newOrganizationPage),
		post("/admin/new-organization", admin, (*visit).createOrganization).onError((*visit).newOrganizationPage),
		get("/admin/held", admin, (*visit).heldPage),
		getForm("/admin/held/replay", admin, (*visit).heldReplayPage),
		post("/admin/held/replay", admin, (*visit).replayHeld).onError((*visit).heldReplayPage),
		get("/admin/bad-messages", admin, (*visit).badMessagesPage),
		get("/admin/bad-messages/{id}", admin, (*visit).badMessagePage),
		post("/admin/bad-messages/{id}/retry", admin, (*visit).retryBadMessage).onError((*visit).badMessagePage),
		post("/admin/bad-messages/{id}/discard", admin, (*visit).discardBadMessage),
		get("/admin/failing", admin, (*visit).failingPage),
		get("/admin/tokens", admin, (*visit).tokensPage),
		post("/admin/tokens", admin, (*visit).createToken).onError((*visit).tokensPage),
		post("/admin/tokens/{id}/revoke", admin, (*visit).revokeToken).onError((*visit).tokensPage),
		get("/admin/event-types", admin, (*visit).eventTypesPage),
		getForm("/admin/new-event-type", admin, (*visit).newEventTypePage),
		post("/admin/new-event-type", admin, (*visit).createEventType).onError((*visit).newEventTypePage),
		getForm("/admin/event-types/{name}", admin, (*visit).editEventTypePage),
		post("/admin/event-types/{name}", admin, (*visit).updateEventType).onError((*visit).editEventTypePage),
		post("/admin/event-types/{name}/retire", admin, (*visit).retireEventType),
	}
}
