package portal

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// awkwardIDs would each break a page that took them for a path, a query, markup or a formula.
var awkwardIDs = []string{"cus_8841", "CUS_8841", "eu/../cus_8841", "eu//Shop 7/", `=<b>&"a+b"?#%2F`, "顧客/משה"}

func TestAnAdminCreatesFindsAndEntersAnOrganizationByItsOwnID(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{Base: "/hooks"})
	admin := s.signIn(s.Token)
	for i, id := range awkwardIDs {
		name := fmt.Sprint("Customer ", i)
		created := admin.submit("/admin/new-organization", url.Values{"id": {id}, "name": {name}}).Is(http.StatusOK)
		require.Contains(t, textOf(created), "You are in "+name+" Own id "+id)
		stored := s.Get("orgs/" + url.PathEscape(id))
		require.Equal(t, name, stored.Text("name"))

		require.Contains(t, admin.read("/admin/organizations?search="+url.QueryEscape(id)), name+" "+id)
		inside := admin.in(id)
		require.Contains(t, inside.read("/endpoints"), name+" "+id+" Switch")
		require.Contains(t, inside.read("/admin/tokens"), "org: "+name+" ("+id+")")
		token := shownSecret(t, inside.submit("/admin/tokens", url.Values{"role": {"org"}}))
		require.Equal(t, id, s.As(token).Get("org").Text("external_id"))

		customer := s.signIn(token)
		customer.in(id).open("/endpoints").Is(http.StatusOK)
		if i > 0 {
			customer.in(awkwardIDs[0]).open("/endpoints").Is(http.StatusNotFound)
		}
	}
	require.Contains(t, admin.read("/admin/organizations"), "Customer 0 cus_8841", "being in one organization hides no other")
	require.Contains(t, admin.read("/admin/tokens"), "Customer 0 cus_8841")

	s.Do(http.MethodPatch, "orgs/cus_8841", `{"metadata":{"plan":"<i>gold</i>"}}`).Is(http.StatusOK)
	require.Contains(t, admin.in("cus_8841").read("/admin/organizations"), "Metadata plan: <i>gold</i>")
}

func TestTheOrganizationFormNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	admin := s.signIn(s.Token)
	admin.submit("/admin/new-organization", url.Values{"id": {"cus_1"}}).Is(http.StatusOK)
	require.Equal(t, "cus_1", s.Get("orgs/cus_1").Text("name"))

	for id, status := range map[string]int{"cus_1": http.StatusConflict, "..": http.StatusUnprocessableEntity, strings.Repeat("x", 256): http.StatusUnprocessableEntity} {
		refused := admin.submit("/admin/new-organization", url.Values{"id": {id}, "name": {"Other"}}).Is(status)
		require.Equal(t, id, find(t, refused, `id="id"[^>]*aria-invalid[^>]*value="([^"]*)"`))
	}
	require.Regexp(t, `id="name"[^>]*aria-invalid`, admin.submit("/admin/new-organization", nil).Is(http.StatusUnprocessableEntity).Body)
	s.enter(`{"org_id":"cus_1"}`).submit("/admin/new-organization", url.Values{"id": {"cus_2"}}).Is(http.StatusForbidden)
	require.Len(t, s.Get("orgs").Get("data").Array(), 2)
}

func TestTheTokenFormOffersBackendAndReadOnly(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	admin := s.signIn(s.Token)
	require.Regexp(t, `(?s)<option value="backend".*name="read_only"`, admin.open("/admin/tokens").Body)

	backend := shownSecret(t, admin.submit("/admin/tokens", url.Values{"role": {"backend"}}))
	s.As(backend).Post("orgs", `{"id":"cus_1"}`).Is(http.StatusCreated)
	created := admin.submit("/admin/tokens", url.Values{"role": {"backend"}, "name": {"Reports"}, "read_only": {"on"}})
	require.Contains(t, textOf(created), "Reports backend read-only")
	reader := s.As(shownSecret(t, created))
	reader.Get("orgs/cus_1")
	reader.Post("orgs", `{"id":"cus_2"}`).Is(http.StatusForbidden)
}

// exported returns one column of an export.
func exported(t *testing.T, export testkit.Answer, column string) []string {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(export.Is(http.StatusOK).Body)).ReadAll()
	require.NoError(t, err)
	at := slices.Index(records[0], column)
	var cells []string
	for _, record := range records[1:] {
		cells = append(cells, record[at])
	}
	return cells
}

func TestOwnIDsOfEventsAndEndpointsAreShownFilteredAndExported(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	// Each event goes to one endpoint, through a channel. Another organization has the same ids.
	eventID := func(i int) string { return "-" + strings.ReplaceAll(awkwardIDs[i], "顧客/משה", "plain") }
	deliveries := map[string]string{}
	for _, org := range []string{"other", "own"} {
		s.Post("orgs", `{"id":"`+org+`"}`).Is(http.StatusCreated)
		inOrg := s.With("X-Org-Id", org)
		for i, id := range awkwardIDs {
			channels := fmt.Sprintf(`"channels":["c%d"]`, i)
			inOrg.Register(rig.Nowhere, fmt.Sprintf(`"external_id":%q`, id), `"name":"Ledger"`, channels)
			deliveries[id] = inOrg.Publish(`{}`, fmt.Sprintf(`"event_id":%q`, eventID(i)), `"org_id":"`+org+`"`, channels)
		}
	}
	customer := s.enter(`{"org_id":"own"}`)
	for i, id := range awkwardIDs {
		require.Contains(t, customer.read("/endpoints"), "Ledger "+id)
		require.Contains(t, customer.read("/endpoints/"+url.PathEscape(id)), "Endpoint id "+id+" Copy")
		require.Contains(t, customer.read("/events/"+url.PathEscape(eventID(i))), "Event id "+eventID(i)+" Copy")
		page := customer.read("/deliveries/" + deliveries[id])
		require.Contains(t, page, "To Ledger "+id+",")
		require.Contains(t, page, "Event id "+eventID(i))
		require.Contains(t, page, fmt.Sprint("Channels c", i))

		record := s.With("X-Org-Id", "own").Get("deliveries/" + deliveries[id])
		for _, filter := range []url.Values{
			{"event_id": {eventID(i)}}, {"endpoint_id": {id}}, {"event_id": {record.Text("event_id")}},
		} {
			list := customer.open("/deliveries?" + filter.Encode()).Is(http.StatusOK)
			require.Contains(t, textOf(list), eventID(i)+" pending Ledger "+id)
			export := customer.Get(find(t, list, `href="([^"]*)">Export CSV`))
			require.Equal(t, []string{deliveries[id]}, exported(t, export, "id"))
			require.Equal(t, []string{"'" + eventID(i)}, exported(t, export, "event_external_id"))
			require.Equal(t, []string{textCell(id)}, exported(t, export, "endpoint_external_id"))
		}
	}
	for _, unknown := range []string{"/endpoints/Cus_8841", "/events/evt_0", "/endpoints/%0A", "/deliveries/cus_8841"} {
		customer.open(unknown).Is(http.StatusNotFound)
	}
	require.Regexp(t, `selected>Ledger \(CUS_8841\)<`, customer.open("/deliveries?endpoint_id=CUS_8841").Body)
	for _, unknown := range []string{"event_id=evt_0", "event_id=%E9%A1%A7", "endpoint_id=Cus_8841"} {
		require.Contains(t, customer.read("/deliveries?"+unknown), "No deliveries match")
	}
}

func TestSavingTheEndpointFormKeepsOwnIDMetadataAndChannels(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	id := s.Register(rig.Nowhere, `"external_id":"ep/1"`, `"metadata":{"team":"<b>books"}`, `"channels":["EU shop, west","支店/7"]`).ID
	kept := func() string { return s.Get("webhooks/" + id).Text("[external_id,metadata,channels]") }
	before := kept()
	customer := s.enter("")
	page := "/endpoints/" + id
	require.Regexp(t, `Channels EU shop, west 支店/7 .* Metadata team: <b>books Endpoint id ep/1`, customer.read(page))

	shown := find(t, customer.open(page+"/edit"), `name="channels"[^>]*>\n([^<]*)`)
	form := url.Values{"url": {rig.Nowhere}}
	customer.submit(page+"/edit", form).Is(http.StatusOK)
	require.Equal(t, before, kept(), "a form without the field")
	form.Set("channels", strings.ReplaceAll(shown, "\n", "\r\n"))
	customer.submit(page+"/edit", form).Is(http.StatusOK)
	require.Equal(t, before, kept())

	form.Set("channels", "a\nb\nc\nd\ne\nf\ng\nh\ni\nj\nk")
	require.Regexp(t, `id="channels"[^>]*aria-invalid`, customer.submit(page+"/edit", form).Is(http.StatusUnprocessableEntity).Body)
	form.Set("channels", " ")
	customer.submit(page+"/edit", form).Is(http.StatusOK)
	require.JSONEq(t, `["ep/1",{"team":"<b>books"},[]]`, kept())

	form.Set("channels", " north \r\n\r\nsouth")
	customer.submit("/endpoints/new", form).Is(http.StatusOK)
	require.JSONEq(t, `["north","south"]`, s.Get("webhooks").Text("data.0.channels"))
}
