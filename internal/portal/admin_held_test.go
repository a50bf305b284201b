package portal

import (
	"net/http"
	"net/url"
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
	inOrg.Register(rig.Nowhere, `"name":"Everything"`)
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

	page = admin.Get(find(t, page, `href="([^"]*)">Replay…`))
	require.Regexp(t, `Identity \S+ Not subscribed to this type Everything \S+ Replay events…`, textOf(page))
	page = admin.Get(find(t, page, `href="([^"]*)">Replay events…`))
	require.Equal(t, "invoice.paid", find(t, page, `name="eventTypes"[^>]*value="([^"]*)"`))
	require.Equal(t, first.Format(inputTime), find(t, page, `name="since"[^>]*value="([^"]*)"`))
}
