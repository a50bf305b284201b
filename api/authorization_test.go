package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// allowed restates who may call a route, so that a wrong row in the table is caught too.
func allowed(route api.Route) []models.Role {
	path := strings.TrimPrefix(route.Path, api.Prefix)
	switch {
	case slices.Contains([]string{"/healthz", "/readyz", "/openapi.json"}, path):
		return nil
	case route.Method == http.MethodPost && (path == "/events" || path == "/events/batch"):
		return []models.Role{models.RoleAdmin, models.RoleBackend, models.RolePublisher}
	case strings.HasPrefix(path, "/orgs"), strings.HasPrefix(path, "/event-types/"), path == "/held-events":
		return []models.Role{models.RoleAdmin, models.RoleBackend}
	case strings.HasPrefix(path, "/tokens"), strings.HasPrefix(path, "/bad-messages"), path == "/metrics":
		return []models.Role{models.RoleAdmin}
	default:
		return []models.Role{models.RoleAdmin, models.RoleBackend, models.RoleOrg}
	}
}

// bodies get a request past its parsing, to where its id is looked up.
var bodies = map[string]string{"subscriptions": `{"eventTypes":[]}`, "replay": `{"since":"2020-01-01"}`}

func TestEveryRouteRejectsUnauthorizedCallers(t *testing.T) {
	for _, name := range []string{"rialto-bridge", "custody"} { // between them they serve every route
		t.Run(name, func(t *testing.T) {
			options := rig.Options{Profile: name, Policy: func(p *profile.Policy) { p.ReadableSecrets = true }}
			rig.OnBothDatabases(t, options, walkRoutes)
		})
	}
}

func walkRoutes(t *testing.T, r *rig.Rig) {
	r.Do("PUT", "event-types/"+testkit.EventType, "{}").Is(200)
	victimID, victim := r.NewOrg()
	strangerID, stranger := r.NewOrg()
	endpoint := victim.Register(testkit.NewReceiver(t, 500).URL).ID
	delivery := r.Publish(`{}`, `"org_id":"`+victimID+`"`)
	r.Drain()
	ids := map[string]string{
		"webhooks": endpoint, "deliveries": delivery, "events": r.Delivery(delivery).EventID.String(), "orgs": victimID,
		"replays": victim.Post("webhooks/"+endpoint+"/replay", bodies["replay"]).Is(202).Text("id"), "tokens": r.Get("tokens").Text("data.0.id"),
		"bad-messages": models.NewID().String(),
	}
	snapshot := func() []string {
		return []string{victim.Get("webhooks").Body, victim.Get("deliveries").Body, victim.Get("events").Body, victim.Get("replays/" + ids["replays"]).Body}
	}
	before := snapshot()

	revoked := r.Post("tokens", `{"role":"admin"}`)
	r.As(revoked.Text("token")).Get("orgs")
	r.Do("DELETE", "tokens/"+revoked.Text("id"), "").Is(204)
	expired := r.Post("tokens", `{"role":"admin","expires_at":"`+time.Now().Add(time.Hour).Format(time.RFC3339)+`"}`).Text("token")
	r.Skip(2 * time.Hour)
	_, link, _ := strings.Cut(victim.Post("portal-links", "").Text("url"), "link=")
	callers := map[models.Role]testkit.API{
		models.RoleOrg: stranger, models.RolePublisher: r.As(r.Post("tokens", `{"role":"publisher"}`).Text("token")),
		models.RoleBackend: r.As(r.Post("tokens", `{"role":"backend"}`).Text("token")),
	}

	for _, route := range api.Routes(r.Service.Profile()) {
		r.Skip(time.Second) // Failed authentications have a rate.
		roles := allowed(route)
		require.Equal(t, roles, route.Roles, "%s %s", route.Method, route.Path)
		if roles == nil {
			r.As("").Get(route.Path)
			continue
		}
		parts := strings.Split(strings.Replace(route.Path, ":name", testkit.EventType, 1), "/")
		at := slices.Index(parts, ":id")
		if at >= 0 {
			require.Contains(t, ids, parts[at-1], "give this test an id for %s", route.Path)
			parts[at] = ids[parts[at-1]]
		}
		path, body := strings.Join(parts, "/"), bodies[parts[len(parts)-1]]
		if strings.HasSuffix(path, "/send") {
			body = `{"endpoint_id":"` + endpoint + `"}`
		}

		for _, token := range []string{"", "prt_unknown", revoked.Text("token"), expired, link} {
			r.As(token).Do(route.Method, path, body).Refuses(401)
		}
		for role, caller := range callers {
			if !slices.Contains(roles, role) {
				caller.Do(route.Method, path, body).Refuses(403)
			}
		}
		stranger.With("X-Org-Id", victimID).Do(route.Method, path, body).Refuses(403)
		switch {
		case !slices.Contains(roles, models.RoleOrg):
		case at >= 0:
			stranger.Do(route.Method, path, body).Refuses(404)
			r.With("X-Org-Id", strangerID).Do(route.Method, path, body).Refuses(404)
		case route.Method == http.MethodGet:
			listed := stranger.Get(path).Body
			require.NotContains(t, listed, endpoint)
			require.NotContains(t, listed, delivery)
			require.NotContains(t, listed, victimID)
		}
	}
	require.Empty(t, stranger.All("deliveries?endpoint_id="+endpoint+"&"))
	require.Empty(t, stranger.All("deliveries?event_id="+ids["events"]+"&"))
	for _, id := range ids {
		for _, search := range []string{"events?q=", "deliveries?q=", "audit?target_id="} {
			require.NotContains(t, stranger.Get(search+id).Body, victimID)
		}
	}
	require.Equal(t, before, snapshot())
	require.Zero(t, r.Retries.Load())
}

func TestAnOrgTokenHasARequestRate(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{RequestRate: 5})
	_, limited := r.NewOrg()
	_, other := r.NewOrg()
	r.Skip(0)
	for range 5 {
		limited.Get("webhooks")
		r.Get("webhooks")
	}
	refused := limited.Do("GET", "webhooks", "")
	refused.Refuses(429, "5 requests a second")
	require.Equal(t, "1", refused.Header.Get("Retry-After"))
	other.Get("webhooks")
	r.Get("webhooks")
	r.Skip(time.Second)
	limited.Get("webhooks")
}

func TestAnEmptyOrgHeaderIsNotTheDefaultOrganization(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.With("X-Org-Id", "").Do("GET", "webhooks", "").Refuses(422, "X-Org-Id")
	r.With("X-Org-Id", models.NewID().String()).Do("GET", "webhooks", "").Refuses(404, "organization")
}

func TestNoInternalErrorReachesAClient(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	require.NoError(t, testkit.Exec(r.Options.DatabaseURL, "ALTER TABLE endpoints RENAME TO elsewhere"))
	response := r.Do("GET", "webhooks", "")
	response.Refuses(500, "log")
	require.NotContains(t, response.Body, "endpoints")
}
