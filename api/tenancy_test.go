package api_test

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// tenant is an organization with a record of each kind.
type tenant struct {
	uuid, own string
	caller    testkit.API
	// ids are by the path segment that precedes :id.
	ids map[string]string
}

func newTenant(r *rig.Rig, own, receiver string) tenant {
	id, caller := r.NewOrg(`"external_id":"` + own + `"`)
	endpoint := caller.Register(receiver).ID
	delivery := r.Publish(`{}`, `"org_id":"`+id+`"`)
	r.Post("events", `{"event_type":"held","data":{},"org_id":"`+id+`"}`).Is(202)
	r.Drain()
	return tenant{uuid: id, own: own, caller: caller, ids: map[string]string{
		"webhooks": endpoint, "deliveries": delivery, "events": r.Delivery(delivery).EventID.String(), "orgs": id,
		"replays":      caller.Post("webhooks/"+endpoint+"/replay", bodies["replay"]).Is(202).Text("id"),
		"tokens":       r.Post("tokens", `{"role":"org","org_id":"`+id+`"}`).Text("id"),
		"bad-messages": models.NewID().String(),
	}}
}

// naming is what a request has in each of the places that name an organization.
type naming struct{ header, query, body string }

// namings puts first in one place, and second, unless empty, in another.
func namings(first, second string) []naming {
	if second == "" {
		return []naming{{header: first}, {query: first}, {body: first}}
	}
	return []naming{{header: first, query: second}, {header: first, body: second}, {query: first, body: second}}
}

// validFields are what a route needs to succeed, by the last segment of its path.
var validFields = map[string]string{
	"webhooks": `"url":"` + rig.Nowhere + `"`, "outbound": `"url":"` + rig.Nowhere + `"`, "subscriptions": `"eventTypes":["*"]`,
	"replay": `"since":"2020-01-01"`, "orgs": `"name":"New"`, "tokens": `"role":"org"`, "org": `"alert_emails":["ops@example.com"]`,
	"events": `"event_type":"` + testkit.EventType + `","data":{}`, "batch": `"events":[` + testkit.Event(`{}`) + `]`,
}

// send calls a route about a tenant's records.
func send(caller testkit.API, route api.Route, about tenant, n naming) testkit.Answer {
	parts := strings.Split(strings.Replace(route.Path, ":name", "spare", 1), "/")
	var fields []string
	if valid := validFields[parts[len(parts)-1]]; valid != "" && route.Method != http.MethodGet {
		fields = append(fields, valid)
	}
	if parts[len(parts)-1] == "send" {
		fields = append(fields, `"endpoint_id":"`+about.caller.Register(rig.Nowhere).ID+`"`) // it has no delivery of the event yet
	}
	if at := slices.Index(parts, ":id"); at >= 0 {
		parts[at] = about.ids[parts[at-1]]
	}
	path, body := strings.Join(parts, "/"), ""
	if n.header != "" {
		caller = caller.With("X-Org-Id", n.header)
	}
	if n.query != "" {
		path += "?org_id=" + url.QueryEscape(n.query)
	}
	if n.body != "" {
		fields = append(fields, fmt.Sprintf(`"org_id":%q`, n.body))
	}
	if len(fields) > 0 {
		body = "{" + strings.Join(fields, ",") + "}"
	}
	return caller.Do(route.Method, path, body)
}

// serverWide restates which routes are about no organization.
func serverWide(route api.Route) bool {
	path := strings.TrimPrefix(route.Path, api.Prefix)
	return path == "/metrics" || strings.HasPrefix(path, "/bad-messages") || path == "/event-types/:name" || path == "/orgs" && route.Method == http.MethodPost
}

func TestNoRouteDropsTheNameOfAnOrganization(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"rialto-bridge", "custody"} { // between them they serve every route
		for _, role := range []models.Role{models.RoleAdmin, models.RoleBackend, models.RolePublisher, models.RoleOrg} {
			t.Run(name+" "+string(role), func(t *testing.T) {
				t.Parallel()
				policy := func(p *profile.Policy) {
					p.ReadableSecrets = true
					p.MaxEndpoints = 0
				}
				walkNamings(t, rig.New(t, rig.Options{Profile: name, Policy: policy}), role)
			})
		}
	}
}

func walkNamings(t *testing.T, r *rig.Rig, role models.Role) {
	r.Do("PUT", "event-types/"+testkit.EventType, "{}").Is(200)
	receiver := testkit.NewReceiver(t, 500).URL
	bystander := newTenant(r, "cus/other", receiver)
	defaultOrg := r.Get("org").Text("id")
	r.Register(receiver)
	// snapshot holds all that a dropped name could touch.
	snapshot := func() (bodies []string) {
		for _, org := range []string{defaultOrg, bystander.uuid} {
			for _, list := range []string{"org", "webhooks", "events", "deliveries", "tokens", "audit"} {
				bodies = append(bodies, r.With("X-Org-Id", org).Get(list).Body)
			}
		}
		return bodies
	}
	before := snapshot()
	caller := r.API
	if role != models.RoleOrg {
		caller = r.As(r.Post("tokens", `{"role":"`+string(role)+`"}`).Text("token"))
	}

	var mine tenant
	for i, route := range api.Routes(r.Service.Profile()) {
		if !slices.Contains(route.Roles, role) {
			continue
		}
		renew := func(n int) {
			mine = newTenant(r, fmt.Sprintf("Cus %d/%d", i, n), receiver)
			if role == models.RoleOrg {
				caller = mine.caller
			}
		}
		renew(0)
		name := route.Method + " " + route.Path

		disagreeing := slices.Concat(namings(mine.own, bystander.own), namings(bystander.uuid, mine.own), namings(mine.uuid, bystander.uuid))
		if role == models.RoleOrg || strings.Contains(route.Path, ":id") {
			disagreeing = slices.Concat(disagreeing, namings(bystander.own, ""), namings(bystander.uuid, ""))
		}
		for _, n := range slices.Concat(disagreeing, namings("nobody", "")) {
			answer := send(caller, route, mine, n)
			assert.Contains(t, []int{403, 404, 422}, answer.Status, "%s %+v: %s", name, n, answer.Body)
		}

		for j := range 9 {
			n := slices.Concat(namings(mine.own, ""), namings(mine.uuid, ""), namings(mine.own, mine.uuid))[j]
			answer := send(caller, route, mine, n)
			switch {
			case serverWide(route):
				assert.Equal(t, 422, answer.Status, "%s %+v: %s", name, n, answer.Body)
			case assert.Less(t, answer.Status, 300, "%s %+v: %s", name, n, answer.Body):
				for _, foreign := range []string{defaultOrg, bystander.uuid, bystander.ids["webhooks"], bystander.ids["deliveries"]} {
					assert.NotContains(t, answer.Body, foreign, "%s %+v", name, n)
				}
				assertLinkOpens(t, r, answer, mine)
			}
			if route.Method == http.MethodDelete {
				renew(j + 1)
			}
		}
	}
	assert.Equal(t, before, snapshot())
}

// assertLinkOpens checks whose portal the answer opens, if it is a link.
func assertLinkOpens(t *testing.T, r *rig.Rig, answer testkit.Answer, mine tenant) {
	if _, link, isLink := strings.Cut(answer.Text("url"), "link="); isLink {
		assert.Equal(t, mine.uuid, linkCaller(t, r, link).OrgID.String())
	}
}

func TestAMissingOrMisspeltOrganizationIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Do("PUT", "orgs/cus_1", "").Is(201)
	r.Do("PUT", "orgs/cus_2", "").Is(201)
	backend := r.As(r.Post("tokens", `{"role":"backend"}`).Text("token"))
	endpoint := `{"url":"` + rig.Nowhere + `"`

	backend.Post("webhooks", endpoint+`}`).Refuses(422, "is required")
	backend.Post("portal-links", "").Refuses(422, "is required")
	backend.Post("events", testkit.Event(`{}`)).Refuses(422, "is required")
	backend.Get("event-types")
	for _, blank := range []string{`""`, `"undefined"`, `"00000000-0000-0000-0000-000000000000"`, `true`, `["cus_1"]`} {
		r.Post("webhooks", endpoint+`,"org_id":`+blank+`}`).Refuses(422)
	}
	r.Post("webhooks?org_id=", endpoint+`}`).Refuses(422, "empty")
	r.Post("webhooks?org_id=cus_1&orgId=cus_2", endpoint+`}`).Refuses(422, "another organization")
	r.Post("webhooks?organization=cus_1", endpoint+`}`).Refuses(422, "org_id")
	r.Post("webhooks?org_id=cus_1;x", endpoint+`}`).Refuses(400)
	r.Post("webhooks", endpoint+`,"orgId":"cus_1"}`).Refuses(422, "org_id")
	r.With("X-Organization-Id", "cus_1").Post("webhooks", endpoint+`}`).Refuses(422, "X-Org-Id")
	r.Do("GET", "webhooks", "org_id=cus_1").Refuses(400)
	r.With("X-Org-Id", "cus_1").Post("events/batch", `{"events":[`+testkit.Event(`{}`, `"org_id":"cus_2"`)+`]}`).Refuses(422, "X-Org-Id")
	r.Do("PATCH", "orgs/cus_1", `{"id":"cus_2","name":"Two"}`).Refuses(422, "another organization")

	for _, query := range []string{"", "org_id=cus_1&", "org_id=cus_2&"} {
		require.Empty(t, r.All("webhooks?"+query))
		require.Empty(t, r.All("events?"+query))
	}
}
