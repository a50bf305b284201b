package portal

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

const storyHeading = "What happened at each endpoint"

// addCustomer creates an organization with an endpoint.
func (s site) addCustomer(id, name string) {
	s.t.Helper()
	s.Post("orgs", `{"id":"`+id+`","name":"`+name+`"}`).Is(http.StatusCreated)
	s.With("X-Org-Id", id).Register(rig.Nowhere, `"name":"Ledger of `+name+`"`)
}

func TestTheSearchSpansOrganizationsForAnAdminOnly(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{Base: "/hooks"})
	s.addCustomer("cus_1", "Acme")
	s.addCustomer("cus_2", "Globex")
	s.Publish(`{}`, `"org_id":"cus_1"`, `"event_id":"evt/1"`, `"entity_id":"inv_77"`)
	foreign := s.Publish(`{}`, `"org_id":"cus_2"`, `"event_id":"evt/2"`, `"entity_id":"inv_77"`)

	admin := s.signIn(s.Token)
	both := admin.open("/search?q=inv_77").Is(http.StatusOK)
	require.Regexp(t, `evt/2 1 pending .*inv_77 Globex cus_2 .* evt/1 1 pending .*inv_77 Acme cus_1`, textOf(both))
	require.Contains(t, textOf(admin.Get(find(t, both, `class="row-link mono" href="([^"]*)"`))), "Ledger of Globex")
	for _, id := range []string{"evt%2F2", "+evt/2+", foreign} {
		require.Contains(t, admin.read("/search?q="+id), storyHeading+" Ledger of Globex", id)
	}

	customer := s.enter(`{"org_id":"cus_1"}`)
	require.Contains(t, customer.read("/search?q=inv_77"), storyHeading+" Ledger of Acme")
	for _, id := range []string{"evt/2", foreign} {
		require.Contains(t, customer.read("/search?q="+id), "No event found for “"+id+"” Searched Acme for")
	}
	customer.open("/events/" + s.Delivery(foreign).EventID.String()).Is(http.StatusNotFound)
	customer.open("/admin/search-data?q=inv_77&org_id=cus_2").Is(http.StatusForbidden)
	require.Contains(t, customer.read("/deliveries"), "Ledger of Acme inv_77")
	require.Contains(t, customer.read("/deliveries?entity_id=inv_78"), "No deliveries match")
	require.Equal(t, []string{"inv_77"}, exported(t, customer.open("/deliveries.csv?entity_id=inv_77"), "entity_id"))
}

func TestASearchWithoutAHitOffersOneOrganizationsData(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	s.addCustomer("cus_1", "Acme")
	const text = "R&D <7>"
	s.Publish(`{"memo":"`+text+`"}`, `"org_id":"cus_1"`, `"event_id":"evt_wanted"`)
	s.Publish(`{}`, `"org_id":"cus_1"`, `"event_id":"evt_other"`)
	query := "q=" + url.QueryEscape(text)

	admin := s.signIn(s.Token)
	page := admin.open("/search?" + query).Is(http.StatusOK)
	require.Contains(t, textOf(page), "No event found for “"+text+"” Searched all organizations")
	action := find(t, page, `narrow" action="([^"]*)"`)
	found := textOf(admin.Get(action + "?org_id=cus_1&" + query))
	require.Contains(t, found, "evt_wanted")
	require.NotContains(t, found, "evt_other")
	refused := admin.Do(http.MethodGet, action+"?org_id=cus_9&"+query, "").Is(http.StatusUnprocessableEntity)
	require.Equal(t, "cus_9", find(t, refused, `id="org_id"[^>]*aria-invalid[^>]*value="([^"]*)"`))

	customer := s.enter(`{"org_id":"cus_1"}`)
	page = customer.open("/search?" + query).Is(http.StatusOK)
	form := url.Values{"contains": {find(t, page, `name="contains" value="([^"]*)"`)}}
	require.Contains(t, textOf(customer.Get(find(t, page, `narrow" action="([^"]*)"`)+"?"+form.Encode())), "evt_wanted")

	require.Contains(t, customer.read("/search?q=+"), "What was published, whether or not it was sent.")
	tooLong := customer.open("/search?q=" + strings.Repeat("x", 5000)).Is(http.StatusUnprocessableEntity)
	require.Contains(t, textOf(tooLong), "The search could not be made")
	require.Regexp(t, `id="since"[^>]*aria-invalid`, customer.open("/events?since=soon").Is(http.StatusUnprocessableEntity).Body)
}

func TestASearchOfTheDataSaysWhenOlderEventsAreLeft(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	s.Post("events", testkit.Event(`{"memo":"needle"}`, `"event_id":"evt_wanted"`)).Is(http.StatusAccepted)
	const batch = 1000
	for range service.MaxScannedEvents/batch + 1 {
		s.PublishMany(batch)
	}
	customer := s.enter("")
	page := customer.open("/events?contains=needle").Is(http.StatusOK)
	require.Contains(t, textOf(page), "No match so far")
	require.Contains(t, textOf(customer.Get(find(t, page, `href="([^"]*)">Search older events`))), "evt_wanted Sent to nobody")
}
