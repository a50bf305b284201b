package openapi

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
)

const unknownID = "0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35"

func TestTheDocumentDescribesTheAPI(t *testing.T) {
	t.Parallel()
	// One profile for each set of routes.
	for _, name := range []string{"rialto", "rialto-bridge", "custody", "svix"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			served, err := profile.Load(name)
			require.NoError(t, err)
			server := testkit.Serve(t, "--profile", name, "--retry-schedule", "10ms", "--max-endpoints", "0", "--readable-secrets",
				"--attempt-timeout", "2m", "--request-rate", "0", "--egress-ip", "203.0.113.7")
			c := newChecker(fetch(t, server), server.API)
			assertSameRoutes(c.document, api.Routes(served))

			tourServer(c)
			org := tourAdministration(c)
			tourEndpoints(c, api.Prefix)
			tourDeliveries(c.as(server.With("X-Org-Id", org)), org)
			tourStories(c)
			tourBadMessages(c, server, org)
			if served.Serves(profile.RoutesUnprefixed) {
				tourEndpoints(c, "")
			}
			if served.Serves(profile.RoutesOutbound) {
				tourOutbound(c)
			}
			if served.Serves(profile.RoutesSvix) {
				tourSvix(c)
			}
			assert.Empty(t, slices.Sorted(maps.Keys(c.untried)), "documented, but never tried")
			tourErrors(c)
		})
	}
}

func assertSameRoutes(d document, routes []api.Route) {
	var served, documented []string
	for _, route := range routes {
		served = append(served, fmt.Sprint(route.Method, " ", route.Path, route.Roles))
	}
	for _, op := range d.operations {
		documented = append(documented, fmt.Sprint(strings.NewReplacer("{", ":", "}", "").Replace(op.name()), op.roles()))
	}
	assert.ElementsMatch(d.t, served, documented)
}

// tourErrors gets from each operation the refusals that follow from its form.
func tourErrors(c checker) {
	_, owner := c.api.NewOrg()
	publisher := c.api.As(c.api.Post("tokens", `{"role":"publisher"}`).Text("token"))
	for _, op := range c.operations {
		if len(op.roles()) == 0 {
			status := http.StatusOK
			if op.Get("responses.204").Exists() {
				status = http.StatusNoContent
			}
			c.as(c.api.As("")).do(status, op.name(), "")
			continue
		}
		request := placeholder.ReplaceAllString(op.name(), unknownID)
		c.as(c.api.As("")).do(http.StatusUnauthorized, request, "")
		for role, api := range map[string]testkit.API{"org": owner, "publisher": publisher} {
			if !slices.Contains(op.roles(), role) {
				c.as(api).do(http.StatusForbidden, request, "")
			}
		}
		method, path, _ := strings.Cut(request, " ")
		if strings.HasPrefix(path, svixPrefix) {
			// It looks up the path's records first, and ignores unknown fields.
			c.checkAnswer(op, c.api.Do(method, path, "{"))
			c.checkAnswer(op, c.api.With("X-Org-Id", "").Do(method, path, ""))
			continue
		}
		unknown := c.api.With("X-Org-Id", "acme").Do(method, path, "")
		assert.Contains(c.t, []int{http.StatusNotFound, http.StatusUnprocessableEntity}, unknown.Status, request)
		c.checkAnswer(op, unknown)
		c.as(c.api.With("X-Org-Id", "")).do(http.StatusUnprocessableEntity, request, "")
		if len(c.queryOf(op)) > 0 {
			c.do(http.StatusBadRequest, request+"?limit=%", "")
		}
		if op.Get("requestBody").Exists() {
			c.do(http.StatusBadRequest, request, "{")
			c.do(http.StatusUnprocessableEntity, request, `{"colour":"red"}`)
			assert.ErrorContains(c.t, c.checkBody(op, `{"colour":"red"}`), "colour")
		}
	}
}

func TestTheRateLimitIsDocumented(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--request-rate", "1")
	c := newChecker(fetch(t, server), server.API)
	_, owner := server.NewOrg()
	var answer testkit.Answer
	testkit.Await(t, "a refusal", func() bool {
		answer = owner.Do(http.MethodGet, "webhooks", "")
		return answer.Status == http.StatusTooManyRequests
	})
	c.checkAnswer(c.find(http.MethodGet, api.Prefix+"/webhooks"), answer)
}
