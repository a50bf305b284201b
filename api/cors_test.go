package api_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestHEADRespondsAsGETWithoutABody(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "custody"}, func(t *testing.T, r *rig.Rig) {
		for _, route := range api.Routes(r.Service.Profile()) {
			if route.Method != http.MethodGet {
				continue
			}
			path := strings.ReplaceAll(route.Path, ":id", uuid.NewString())
			get, head := r.Do("GET", path, ""), r.Do("HEAD", path, "")
			require.Equal(t, get.Status, head.Status, path)
			require.Equal(t, get.Header.Get("Content-Type"), head.Header.Get("Content-Type"), path)
			require.Empty(t, head.Body, path)
		}
		r.As("").Do("HEAD", "/healthz", "").Is(200)
		r.As("").Do("HEAD", "webhooks", "").Is(401)
		r.Do("HEAD", "events/batch/none", "").Is(404)
	})
}

func TestOnlyAllowedOriginsMayReadResponses(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		const site, allowed = "https://app.example.com", "Access-Control-Allow-Origin"
		server := httptest.NewServer(api.New(api.Config{
			Service: r.Service, Observer: r.Metrics, Log: rig.Quiet, CORSOrigins: []string{site, "https://*.preview.example.com"},
		}))
		defer server.Close()
		from := func(origin string) testkit.API { return testkit.NewAPI(t, server.URL, r.Token).With("Origin", origin) }
		preflight := func(caller testkit.API) testkit.Answer {
			return caller.As("").With("Access-Control-Request-Method", "PATCH").
				With("Access-Control-Request-Headers", "authorization,content-type,x-org-id").Do("OPTIONS", "webhooks/"+uuid.NewString(), "")
		}

		header := preflight(from(site)).Is(204).Header
		require.Equal(t, site, header.Get(allowed))
		require.Equal(t, "PATCH", header.Get("Access-Control-Allow-Methods"))
		require.Equal(t, "authorization,content-type,x-org-id", header.Get("Access-Control-Allow-Headers"))
		require.Empty(t, header.Get("Access-Control-Allow-Credentials"))
		require.Empty(t, header.Get("X-Request-Id"), "it does not reach the routes, and so neither their budgets")
		require.NotEmpty(t, preflight(from("https://pr-7.preview.example.com")).Header.Get(allowed))

		for _, response := range []testkit.Answer{
			from(site).Get("webhooks"),
			from(site).As("").Do("GET", "webhooks", "").Is(401),
			from(site).Do("GET", "nothing", "").Is(404),
			from(site).Do("PUT", "webhooks", "").Is(405),
			from(site).Do("POST", "webhooks", "{}").Is(422),
		} {
			require.Equal(t, site, response.Header.Get(allowed), response.Status)
			require.Contains(t, response.Header.Get("Access-Control-Expose-Headers"), "Retry-After")
			require.Contains(t, response.Header.Get("Vary"), "Origin")
			require.Empty(t, response.Header.Get("Access-Control-Allow-Credentials"))
		}

		for _, other := range []string{"http://app.example.com", site + ".example.org", site + ":8443", "https://notpreview.example.com", "null"} {
			require.Empty(t, preflight(from(other)).Header.Get(allowed), other)
			require.Empty(t, from(other).Get("webhooks").Header.Get(allowed), other)
		}
		require.Empty(t, preflight(r.With("Origin", site)).Is(405).Header.Get(allowed), "it is off by default")
	})
}
