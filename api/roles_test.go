package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func linkCaller(t *testing.T, r *rig.Rig, link string) service.Caller {
	t.Helper()
	caller, err := r.Service.Link(t.Context(), service.Credential{Value: link})
	require.NoError(t, err)
	return caller
}

func TestAReadOnlyTokenChangesNothingAndSeesNoSecret(t *testing.T) {
	options := rig.Options{Profile: "custody", Policy: func(p *profile.Policy) {
		p.ReadableSecrets = true
		p.MaxEndpoints = 0
	}}
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) {
		r.Do("PUT", "event-types/"+testkit.EventType, "{}").Is(200)
		mine := newTenant(r, "cus_1", testkit.NewReceiver(t, 500).URL+"/?key=hunter2")
		secret := mine.caller.Get("webhooks/" + mine.ids["webhooks"] + "/secret").Text("signing_secret")
		for role, fields := range map[models.Role]string{models.RoleAdmin: "", models.RoleBackend: "", models.RoleOrg: `,"org_id":"cus_1"`} {
			reader := r.As(r.Post("tokens", `{"read_only":true,"role":"`+string(role)+`"`+fields+`}`).Is(201).Text("token"))
			for _, route := range api.Routes(r.Service.Profile()) {
				if !slices.Contains(route.Roles, role) || route.Path == "/metrics" {
					continue
				}
				var named naming
				if !serverWide(route) {
					named.header = "cus_1"
				}
				answer := send(reader, route, mine, named)
				if route.Method != http.MethodGet || strings.HasSuffix(route.Path, "/secret") {
					answer.Refuses(403, "read-only")
					continue
				}
				if strings.HasSuffix(route.Path, "/bad-messages/:id") {
					answer.Is(404) // the tenant's is made up
					continue
				}
				answer.Is(200)
				assert.NotContains(t, answer.Body, secret, route.Path)
				assert.NotContains(t, answer.Body, "hunter2", route.Path)
			}
		}
		r.Post("tokens", `{"role":"publisher","read_only":true}`).Refuses(422, "nothing to do")
	})
}

func TestAReadOnlyLinkOpensAReadOnlySession(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Post("portal-links?read_only=true", "").Refuses(422)
	_, link, _ := strings.Cut(r.Post("portal-links", `{"read_only":true}`).Is(201).Text("url"), "link=")
	pass, err := r.Service.OpenSession(t.Context(), linkCaller(t, r, link))
	require.NoError(t, err)
	session, err := r.Service.Session(t.Context(), service.Credential{Value: pass.Value})
	require.NoError(t, err)

	_, err = r.Service.CreateEndpoint(t.Context(), session, service.EndpointInput{URL: new(rig.Nowhere)}, "")
	require.ErrorContains(t, err, "read-only")
	_, err = r.Service.PortalLink(t.Context(), session, false)
	require.ErrorContains(t, err, "read-only")
	require.NoError(t, r.Service.CloseSession(t.Context(), session))
}
