package svix

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// Ids as Svix makes them, which are too large for a UUID.
const (
	harbor  = "app_2Zx8QeLw0pVn4TgYb7KcRd1MhSa"
	quay    = "app_2Zx8QfA91kkLmN3oPq5RsT7uVwX"
	billing = "ep_2Zx8Qg0aB1cD2eF3gH4iJ5kL6mN"
	slack   = "ep_2Zx8Qh7oP8qR9sT0uV1wX2yZ3aB"
	signed  = "ep_2Zx8Qi4cD5eF6gH7iJ8kL9mN0oP"
	broken  = "ep_2Zx8Qj1qR2sT3uV4wX5yZ6aB7cD"
)

func importCommand(t *testing.T, target testkit.API, from, token string, args ...string) *testkit.Process {
	p := testkit.Command(t, append([]string{"import", "svix", "--from", from}, args...)...)
	p.Env = []string{"POSTRIDER_URL=" + target.URL, "POSTRIDER_TOKEN=" + target.Token, "POSTRIDER_FROM_TOKEN=" + token}
	return p
}

// exits requires an exit code, and returns the output.
func exits(t *testing.T, code int, p *testkit.Process) string {
	t.Helper()
	require.Equal(t, code, p.Run(), p.Output())
	return p.Output()
}

// contents returns all that an import copies, by path.
func contents(api testkit.API) map[string]string {
	records := map[string]string{}
	add := func(listPath, query, key string) (paths []string) {
		for iterator := ""; ; {
			page := api.Get(listPath + "?limit=250" + query + iterator)
			for _, row := range page.Get("data").Array() {
				path := listPath + "/" + row.Get(key).Str
				paths = append(paths, path)
				for name, value := range row.Map() {
					if name != "createdAt" && name != "updatedAt" {
						records[path+" "+name] = value.Raw
					}
				}
			}
			if page.Get("done").Bool() {
				return paths
			}
			iterator = "&iterator=" + page.Text("iterator")
		}
	}
	add("/api/v1/event-type", "&include_archived=true&with_content=true", "name")
	for _, app := range add("/api/v1/app", "", "id") {
		for _, endpoint := range add(app+"/endpoint", "", "id") {
			records[endpoint+"/secret"] = api.Get(endpoint + "/secret").Body
			records[endpoint+"/headers"] = api.Get(endpoint + "/headers").Body
		}
	}
	return records
}

// requireSigned checks a request as a receiver of Svix's does.
func requireSigned(t *testing.T, secret string, request testkit.Request) {
	t.Helper()
	header := http.Header{}
	for _, name := range []string{"id", "timestamp", "signature"} {
		header.Set("webhook-"+name, request.Header.Get("svix-"+name))
	}
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(request.Body, header))
}

func TestImportCopiesASecondPostrider(t *testing.T) {
	t.Parallel()
	source := testkit.Serve(t, "--profile", "svix")
	target := testkit.Serve(t, "--profile", "svix")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	create := func(path, body string) string {
		return source.Post("/api/v1"+path, body).Is(http.StatusCreated).Text("id")
	}
	create("/event-type", `{"name":"invoice.paid","description":"Paid.","groupName":"invoice","schemas":{"1":{"type":"object"}}}`)
	create("/event-type", `{"name":"invoice.old","description":"Old.","deprecated":true}`)
	app := create("/app", `{"name":"Żuraw & Co","uid":"cus_1","metadata":{"plan":"gold"}}`)
	endpoint := create("/app/cus_1/endpoint", `{"url":"`+receiver.URL+`/hooks?key=k1","uid":"main","description":"Billing","secret":"`+firstSecret+`",
		"filterTypes":["invoice.paid","invoice.old"],"channels":["eu"],"metadata":{"team":"a"},"throttleRate":9,"headers":{"X-Team":"a","X-Old":"b"}}`)
	create("/app/cus_1/endpoint", `{"url":"`+receiver.URL+`","disabled":true}`)
	source.Do(http.MethodDelete, "/api/v1/event-type/invoice.old", "").Is(http.StatusNoContent)
	for i := range 251 {
		create("/app", fmt.Sprintf(`{"name":"Customer %d"}`, i))
	}
	run := func(args ...string) string {
		return exits(t, 0, importCommand(t, target.API, source.URL, source.Token, args...))
	}

	empty := contents(target.API)
	require.Contains(t, run("--dry-run"), "Would import 2 event types, 252 applications and 2 endpoints.")
	require.Equal(t, empty, contents(target.API))
	require.Contains(t, run(), "Imported 2 event types, 252 applications and 2 endpoints.")
	require.Equal(t, contents(source.API), contents(target.API))

	path := "/api/v1" + endpointPath(app, endpoint)
	source.Do(http.MethodPatch, path, `{"description":"Changed"}`).Is(http.StatusOK)
	source.Do(http.MethodPut, path+"/headers", `{"headers":{"X-Team":"c"}}`).Is(http.StatusNoContent)
	require.JSONEq(t, `{"event_types":2,"applications":252,"endpoints":2,"differences":[]}`, run("--json"))
	require.Equal(t, contents(source.API), contents(target.API))

	target.Post("/api/v1/app/"+app+"/msg", message(`"channels":["eu"]`)).Is(http.StatusAccepted)
	request := receiver.Await(1)[0]
	requireSigned(t, firstSecret, request)
	require.Len(t, strings.Fields(request.Header.Get("svix-signature")), 1, "a repeat rotates no secret")
	require.Equal(t, "/hooks?key=k1", request.RequestURI)
	require.Equal(t, "c", request.Header.Get("X-Team"))
}

func TestImportKeepsSvixsIdsAcrossAnInterruption(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, databaseURL string) {
		target := testkit.Serve(t, "--profile", "svix", "--database-url", databaseURL)
		receiver := testkit.NewReceiver(t, http.StatusOK)
		source := newCannedSource(t)
		source.setList("/event-type", `{"name":"invoice.paid","description":""}`)
		source.set("/app", `{"data":[{"id":"`+harbor+`","name":"Harbor","uid":"cus_1"}],"iterator":"next","done":false}`)
		source.setList("/app?next", `{"id":"`+quay+`","name":"Quay","uid":null,"rateLimit":null}`)
		source.setList("/app/" + quay + "/endpoint")
		source.setList("/app/"+harbor+"/endpoint",
			source.endpoint(harbor, billing, receiver.URL, `"uid":"main"`, `"eventTypes":["invoice.paid"]`, `"rateLimit":5`),
			source.endpoint(harbor, slack, receiver.URL, `"disabled":true`))

		reached := make(chan struct{})
		source.once(endpointPath(harbor, slack)+"/secret", func(_ http.ResponseWriter, r *http.Request) {
			close(reached)
			<-r.Context().Done()
		})
		interrupted := importCommand(t, target.API, source.URL, sourceToken)
		interrupted.Start()
		testkit.Await(t, "the second endpoint to be read", func() bool {
			select {
			case <-reached:
				return true
			default:
				return false
			}
		})
		interrupted.Signal(os.Interrupt)
		require.Equal(t, 1, interrupted.Wait())
		require.Contains(t, interrupted.Output(), "It is safe to run again.")
		require.Equal(t, `["`+billing+`"]`, target.Get("/api/v1/app/cus_1/endpoint").Get("data.#.id").Raw)

		source.once("/app?next", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTooManyRequests) })
		require.Contains(t, exits(t, 0, importCommand(t, target.API, source.URL, sourceToken)), "1 event type, 2 applications and 2 endpoints")
		require.ElementsMatch(t, []string{harbor, quay}, target.Get("/api/v1/app").Get("data.#.id").Value())
		require.ElementsMatch(t, []string{billing, slack}, target.Get("/api/v1/app/"+harbor+"/endpoint").Get("data.#.id").Value())
		path := "/api/v1" + endpointPath(harbor, billing)
		require.JSONEq(t, `["main",["invoice.paid"],5]`, target.Get(path).Get("[uid,filterTypes,throttleRate]").Raw)

		msg := target.Post("/api/v1/app/"+harbor+"/msg", message()).Is(http.StatusAccepted).Text("id")
		requireSigned(t, firstSecret, receiver.Await(1)[0])
		target.AwaitField("/api/v1/app/"+harbor+"/attempt/endpoint/"+billing, "data.0.endpointId", billing)
		require.Equal(t, billing, target.Get("/api/v1/app/cus_1/msg/"+msg+"/endpoint").Text("data.0.id"))
	})
}

func TestImportListsWhatItCannotCarryOver(t *testing.T) {
	t.Parallel()
	target := testkit.Serve(t, "--profile", "svix")
	stale := target.Post("/api/v1/app", `{"name":"Already here","uid":"taken"}`).Is(http.StatusCreated).Text("id")
	const url = "http://127.0.0.1:9/"
	source := newCannedSource(t)
	source.setList("/event-type",
		`{"name":"beta.thing","description":"Beta.","featureFlags":["beta"]}`,
		`{"name":"odd.schema","description":"Odd.","schemas":{"1":{"type":"nonsense"}}}`,
		`{"name":"two.versions","description":"Two.","schemas":{"9":{"title":"old"},"10":{"title":"new"}}}`)
	source.setList("/app", `{"id":"`+harbor+`","name":"Harbor","uid":"cus_1","throttleRate":20}`, `{"id":"`+quay+`","name":"Quay","uid":"taken"}`)
	rows := []string{
		source.endpoint(harbor, billing, url), source.endpoint(harbor, slack, url),
		source.endpoint(harbor, signed, url), source.endpoint(harbor, broken, "ftp://127.0.0.1/"),
	}
	source.setList("/app/"+harbor+"/endpoint", rows...)
	source.set(endpointPath(harbor, billing)+"/headers", `{"headers":{"x-team":"a"},"sensitive":["authorization"]}`)
	source.set(endpointPath(harbor, slack)+"/transformation", `{"enabled":true,"code":"function handler(w) { return w }"}`)
	source.set(endpointPath(harbor, signed)+"/secret", `{"key":"whpk_cHVibGljLWtleS1vZi10aGlydHktdHdvLWJ5dGVzISE="}`)

	want := map[string]string{
		"/event-type/beta.thing":      "without its feature flags",
		"/event-type/odd.schema":      "without its schema",
		"/event-type/two.versions":    "only version 10",
		"/app/" + harbor:              "limit of 20",
		"/app/" + quay:                "its uid belongs to " + stale + ", which is not at the source; delete that copy",
		"/app/" + stale:               "is in Postrider and not at the source",
		endpointPath(harbor, billing): "without the header authorization",
		endpointPath(harbor, slack):   "imported disabled",
		endpointPath(harbor, signed):  "does not show the key",
		endpointPath(harbor, broken):  "not imported: url",
	}
	requireDifferences := func() {
		t.Helper()
		out := exits(t, 1, importCommand(t, target.API, source.URL, sourceToken, "--json"))
		require.NotContains(t, out, firstSecret)
		differences := gjson.Get(out, "differences").Array()
		require.Len(t, differences, len(want), out)
		for _, d := range differences {
			record := "/" + d.Get("record").Str
			require.Contains(t, want, record)
			require.Contains(t, d.Get("detail").Str, want[record])
		}
	}
	requireDifferences()
	requireDifferences()
	require.Equal(t, "new", target.Get("/api/v1/event-type/two.versions").Text("schemas.1.title"))
	slackPath := "/api/v1" + endpointPath(harbor, slack)
	require.True(t, target.Get(slackPath).Get("disabled").Bool())

	// A repeat keeps what was then done by hand.
	headersPath := "/api/v1" + endpointPath(harbor, billing) + "/headers"
	target.Do(http.MethodPatch, headersPath, `{"headers":{"Authorization":"Bearer k1"}}`).Is(http.StatusNoContent)
	native := target.With("X-Org-Id", "cus_1")
	slackID := native.Get("webhooks").Text("data.#(enabled==false).id")
	native.Patch(slackID, `{"enabled":true,"transform":"{'text': 'paid'}"}`)
	source.set(endpointPath(harbor, billing)+"/headers", `{"headers":{"x-team":"b"},"sensitive":["authorization"]}`)
	delete(want, endpointPath(harbor, billing))
	want[endpointPath(harbor, slack)] = "check that its transform"
	requireDifferences()
	require.JSONEq(t, `[["b"],["Authorization"]]`, target.Get(headersPath).Get("[headers.@values,sensitive]").Raw)
	require.JSONEq(t, `[true,"{'text': 'paid'}"]`, native.Get("webhooks/"+slackID).Get("[enabled,transform]").Raw)

	source.setList("/app/"+harbor+"/endpoint", rows[1:]...)
	want[endpointPath(harbor, billing)] = "is in Postrider and not at the source"
	requireDifferences()
}

func TestImportSaysWhyItCannotStart(t *testing.T) {
	t.Parallel()
	target := testkit.Serve(t)
	source := newCannedSource(t)
	require.Contains(t, exits(t, 1, importCommand(t, target.API, source.URL, sourceToken)), "start it with --profile svix")
	require.Contains(t, exits(t, 1, importCommand(t, target.API, "127.0.0.1", sourceToken)), "--from: the URL must look like")
	require.Contains(t, exits(t, 1, importCommand(t, target.API, source.URL, sourceToken, "--org", "cus_1")), "--org does not apply")
	withoutToken := importCommand(t, target.API, source.URL, "")
	withoutToken.Env = withoutToken.Env[:2]
	require.Contains(t, exits(t, 1, withoutToken), "the source's token is missing")
}
