package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const v1 = "/api/v1"

var underSvix = rig.Options{Profile: "svix"}

// application has a record of each kind, and a token from app-portal-access.
type application struct {
	id, uid, path              string
	endpoint, message, attempt string
	caller                     testkit.API
}

func newApplication(r *rig.Rig, uid, receiver string) application {
	a := application{uid: uid, path: v1 + "/app/" + uid}
	a.id = r.Do("PUT", a.path, `{"name":"Shop"}`).Is(201).Text("id")
	a.endpoint = r.Post(a.path+"/endpoint", `{"url":"`+receiver+`","headers":{"X-Team":"hunter2"}}`).Is(201).Text("id")
	a.message = r.Post(a.path+"/msg", `{"eventType":"order.paid","payload":{}}`).Is(202).Text("id")
	r.Drain()
	a.attempt = r.Get(a.path + "/attempt/msg/" + a.message).Text("data.0.id")
	a.caller = r.As(r.Post(v1+"/auth/app-portal-access/"+uid, "").Is(200).Text("token"))
	return a
}

// pathOf fills a route's path with the application's records.
func (a application) pathOf(route api.Route) string {
	return strings.NewReplacer(":app", a.id, ":endpoint", a.endpoint, ":msg", a.message, ":attempt", a.attempt, ":name", "order.paid").Replace(route.Path)
}

const (
	appFields      = `"name":"order.new","description":""`
	endpointFields = `"url":"` + rig.Nowhere + `"`
	messageFields  = `"eventType":"order.paid","payload":{}`
)

// fieldsFor gets a request of a route past its parsing.
func fieldsFor(route api.Route) string {
	switch route.Path[strings.LastIndex(route.Path, "/")+1:] {
	case "endpoint", ":endpoint":
		return endpointFields
	case "msg":
		return messageFields
	case "headers":
		return `"headers":{}`
	case "rotate":
		return `"key":null`
	case "expire-all":
		return `"expiry":0`
	case "send-example":
		return `"eventType":"order.paid"`
	case "recover", "replay-missing", "bulk-replay":
		return `"since":"2020-01-01T00:00:00Z"`
	default:
		return appFields
	}
}

func svixRoutes(r *rig.Rig) []api.Route {
	return slices.DeleteFunc(api.Routes(r.Service.Profile()), func(route api.Route) bool { return !strings.HasPrefix(route.Path, v1) })
}

// allowedInSvix restates who may call a route, so that a wrong row in the table is caught too.
func allowedInSvix(route api.Route) []models.Role {
	path := strings.TrimPrefix(route.Path, v1)
	reads := route.Method == http.MethodGet
	switch {
	case strings.HasPrefix(path, "/health"):
		return nil
	case path == "/auth/logout":
		return []models.Role{models.RoleOrg}
	case path == "/app/:app/msg" && !reads:
		return []models.Role{models.RoleAdmin, models.RoleBackend, models.RolePublisher}
	case path == "/app", strings.HasPrefix(path, "/auth/"), !reads && (path == "/app/:app" || strings.HasPrefix(path, "/event-type")):
		return []models.Role{models.RoleAdmin, models.RoleBackend}
	default:
		return []models.Role{models.RoleAdmin, models.RoleBackend, models.RoleOrg}
	}
}

func TestEverySvixRouteKeepsToItsRolesAndItsApplication(t *testing.T) {
	rig.OnBothDatabases(t, underSvix, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500).URL
		victim := newApplication(r, "victim", receiver)
		stranger := newApplication(r, "stranger", receiver)
		reader := r.As(r.Post("tokens", `{"role":"admin","read_only":true}`).Text("token"))
		callers := map[models.Role]testkit.API{
			models.RoleAdmin: r.API, models.RoleOrg: victim.caller,
			models.RolePublisher: r.As(r.Post("tokens", `{"role":"publisher"}`).Text("token")),
			models.RoleBackend:   r.As(r.Post("tokens", `{"role":"backend"}`).Text("token")),
		}
		snapshot := func() (bodies []string) {
			for _, list := range []string{"org", "webhooks", "events", "deliveries", "audit"} {
				bodies = append(bodies, victim.caller.Get(list).Body)
			}
			return bodies
		}
		before := snapshot()
		borrower := victim // the victim's records, under the stranger's application
		borrower.id = stranger.id

		for _, route := range svixRoutes(r) {
			r.Skip(time.Second) // Failed authentications have a rate.
			name := route.Method + " " + route.Path
			path := victim.pathOf(route)
			status := func(caller testkit.API, path, fields string) int {
				return caller.Do(route.Method, path, "{"+fieldsFor(route)+fields+"}").Status
			}
			require.Equal(t, allowedInSvix(route), route.Roles, name)
			if route.Roles == nil {
				r.As("").Do(route.Method, path, "").Is(204)
				continue
			}
			for _, token := range []string{"", "prt_unknown", "pra_unknown"} {
				assert.Equal(t, "authentication_failed", r.As(token).Do(route.Method, path, "").Is(401).Text("code"), name)
			}
			for role, caller := range callers {
				if !slices.Contains(route.Roles, role) {
					assert.Equal(t, 403, status(caller, path, ""), "%s as %s", name, role)
				}
			}
			if route.Method != http.MethodGet || strings.HasSuffix(path, "/secret") {
				assert.Equal(t, 403, status(reader, path, ""), name)
			} else {
				assert.NotContains(t, reader.Get(path).Body, "hunter2", name)
			}
			if !strings.Contains(route.Path, ":app") {
				continue
			}
			assert.Equal(t, 422, status(r.With("X-Org-Id", stranger.uid), path, ""), name)
			assert.Equal(t, 422, status(r.API, path+"?org_id="+stranger.uid, ""), name)
			assert.Equal(t, 422, status(r.API, path, `,"org_id":"`+stranger.uid+`"`), name)
			if slices.Contains(route.Roles, models.RoleOrg) {
				assert.Equal(t, 404, status(stranger.caller, path, ""), name)
			}
			// A PUT of an endpoint creates one in the path's application.
			if strings.Count(route.Path, ":") > 1 && name != "PUT "+v1+"/app/:app/endpoint/:endpoint" {
				assert.Equal(t, 404, status(r.API, borrower.pathOf(route), ""), name)
			}
		}
		r.Do("PUT", stranger.path+"/endpoint/"+victim.endpoint, "{"+endpointFields+"}").Is(201)
		r.With("X-Org-Id", victim.uid).Do("PUT", v1+"/app/third", "{"+appFields+"}").Is(422)
		r.Post(v1+"/app/third/msg", "{"+messageFields+`,"org_id":"victim"}`).Is(422)
		require.Equal(t, before, snapshot())
	})
}

func TestAnAccessLinkEndsWithItsSessions(t *testing.T) {
	rig.OnBothDatabases(t, underSvix, func(t *testing.T, r *rig.Rig) {
		const app = v1 + "/app/shop"
		r.Do("PUT", app, `{"name":"Shop"}`).Is(201)
		backend := r.Post("tokens", `{"role":"backend"}`)
		// grant returns a token, and a function that reports whether it and its session work.
		grant := func(body string) (testkit.API, func() [2]bool) {
			access := r.As(backend.Text("token")).Post(v1+"/auth/app-portal-access/shop", body).Is(200)
			_, link, _ := strings.Cut(access.Text("url"), "link=")
			session, err := r.Service.OpenSession(t.Context(), linkCaller(t, r, link))
			require.NoError(t, err)
			caller := r.As(access.Text("token"))
			return caller, func() [2]bool {
				_, err := r.Service.Session(t.Context(), service.Credential{Value: session.Value})
				return [2]bool{caller.Do("GET", app, "").Status == http.StatusOK, err == nil}
			}
		}
		working, ended := [2]bool{true, true}, [2]bool{}

		reader, read := grant(`{"capabilities":["ViewBase"]}`)
		_, brief := grant(`{"expiry":3600}`)
		_, labelled := grant(`{"sessionId":"s1"}`)
		_, other := grant(`{"sessionId":"s2"}`)
		reader.Post(app+"/endpoint", "{"+endpointFields+"}").Is(403)
		reader.Post(v1+"/auth/logout", "").Is(204)
		require.Equal(t, ended, read())

		r.Post(v1+"/auth/app/shop/expire-all", `{"sessionIds":["s1"],"expiry":60}`).Is(204)
		require.Equal(t, working, labelled())
		r.Skip(2 * time.Minute)
		require.Equal(t, ended, labelled())
		require.Equal(t, working, brief())
		r.Skip(time.Hour)
		require.Equal(t, ended, brief())
		require.Equal(t, working, other())

		lasting := r.As(r.Post("tokens", `{"role":"org","org_id":"shop"}`).Text("token"))
		lasting.Post(v1+"/auth/logout", "").Is(403)
		r.Post(v1+"/auth/app/shop/expire-all", "").Is(204)
		require.Equal(t, ended, other())
		lasting.Get(app)

		_, orphan := grant("")
		r.Do("DELETE", "tokens/"+backend.Text("id"), "").Is(204)
		require.Equal(t, ended, orphan())
	})
}
