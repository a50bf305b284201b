package portal

import (
	"net/http"
	"net/url"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAdminsSeeEveryOrganizationsHeldEventsAndTheWayOut(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	admin := s.signIn(s.Token)
	require.Contains(t, admin.read("/admin/held"), "No held events")

	s.Post("orgs", `{"id":"eu/7","name":"Acme"}`).Is(http.StatusCreated)
	inOrg := s.With("X-Org-Id", "eu/7")
	subscribed := []string{inOrg.Register(rig.Nowhere).ID, inOrg.Register(rig.Nowhere).ID}
	inOrg.Register(rig.Nowhere, `"name":"Identity"`, `"eventTypes":["kyc.*"]`)
	for range 2 {
		s.Post("events", `{"org_id":"eu/7","event_type":"invoice.paid","data":{}}`).Is(http.StatusAccepted)
	}
	first := s.Get("held-events").Get("data.0.first_at").Time().UTC()
	s.enter(`{"org_id":"eu/7"}`).open("/admin/held").Is(http.StatusForbidden)
	page := admin.open("/admin/held")
	require.Contains(t, textOf(page), "invoice.paid Not in the catalog Acme eu/7 2 "+moment(first).Text)

	register := find(t, page, `href="[^"]*(/admin/[^"]*)">Register the type`)
	name := find(t, admin.open(register), `name="name"[^>]*value="([^"]*)"`)
	page = admin.submit(register, url.Values{"name": {name}}).Is(http.StatusOK)
	require.Contains(t, textOf(page), "invoice.paid Now in the catalog")

	replayPage := find(t, page, `href="[^"]*(/admin/[^"]*)">Replay…`)
	inside := admin.in("eu/7")
	page = inside.open(replayPage).Is(http.StatusOK)
	require.Contains(t, textOf(page), "Identity Not subscribed to this type")
	form := url.Values{}
	for _, box := range regexp.MustCompile(`value="([^"]*)" checked`).FindAllStringSubmatch(page.Body, -1) {
		form.Add("endpoints", box[1])
	}
	require.ElementsMatch(t, subscribed, form["endpoints"])
	require.Contains(t, textOf(inside.submit(replayPage, nil).Is(http.StatusUnprocessableEntity)), "Choose at least one endpoint.")
	require.Contains(t, textOf(inside.submit(replayPage, form).Is(http.StatusOK)), "The held events are being replayed.")
	for _, id := range subscribed {
		require.Contains(t, inside.read("/endpoints/"+id), "Events since "+moment(first).Text+" are being sent again.")
	}
}
