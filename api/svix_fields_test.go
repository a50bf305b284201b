package api_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestSvixRefusesUnknownFieldsThatWouldSteer(t *testing.T) {
	t.Parallel()
	r := rig.New(t, underSvix)
	newShop(t, r, 200)
	const main, since = shop + "/endpoint/main", `"since":"2020-01-01T00:00:00Z"`
	for _, c := range []struct {
		method, path, valid, refused string
		// harmless is the status of a request with another unknown field.
		harmless int
	}{
		{"PATCH", main, `"version":1`, "channel FilterTypes filterType eventType events types subscriptions disable isDisabled active enabled " +
			"rate_limit signing_secret key asymmetric max_concurrency transformation", 200},
		{"POST", shop + "/msg", `"eventType":"a","payload":{}`, "channel event_id deliver_at payload_retention_period ordering_key endpointId endpointIds", 202},
		{"PATCH", shop, `"name":"Shop"`, "rate_limit external_id", 200},
		{"PUT", v1 + "/event-type/a", `"description":""`, "feature_flags retired", 200},
		{"POST", v1 + "/auth/app-portal-access/shop", `"featureFlags":[]`, "read_only session_id", 200},
		{"POST", v1 + "/auth/app/shop/expire-all", `"expiry":0`, "session_ids", 422},
		{"POST", main + "/secret/rotate", `"key":null`, "secret overlap_seconds", 422},
		{"PATCH", main + "/headers", `"deleteHeaders":[]`, "X-Team", 422},
		{"PUT", main + "/headers", `"headers":{}`, "X-Team", 422},
		{"POST", main + "/bulk-replay", since, "event_types", 422},
		{"POST", main + "/recover", since, "eventTypes", 422},
		{"POST", main + "/replay-missing", since, "channel", 422},
	} {
		for name := range strings.FieldsSeq(c.refused) {
			answer := r.Do(c.method, c.path, `{"`+name+`":["a"],"zebra":1,`+c.valid+`}`)
			assert.Equal(t, `["body","`+name+`"]`, answer.Text("detail.0.loc"), c.path)
		}
		assert.Equal(t, c.harmless, r.Do(c.method, c.path, `{"aside":1,"remark":2,`+c.valid+`}`).Status, c.path)
	}
}

func TestASvixBodyMayNameOnlyThePathsApplication(t *testing.T) {
	t.Parallel()
	r := rig.New(t, underSvix)
	newShop(t, r, 200)
	r.Do("PUT", v1+"/app/other", `{"name":"Other"}`).Is(201)
	for _, app := range []string{"shop", r.Get(shop).Text("id")} {
		for path, status := range map[string]int{v1 + "/app/" + app + "/msg": 202, v1 + "/auth/app-portal-access/" + app: 200} {
			r.Post(path, svixMessage(`"application":{"name":"A","uid":"shop"}`)).Is(status)
			for _, uid := range []string{"other", "nobody"} {
				answer := r.Post(path, svixMessage(`"application":{"name":"A","uid":"`+uid+`"}`)).Is(422)
				require.Equal(t, `["body","application","uid"]`, answer.Text("detail.0.loc"))
			}
		}
	}
}

func TestBothSvixSpellingsOfAFieldMustAgree(t *testing.T) {
	t.Parallel()
	r := rig.New(t, underSvix)
	newShop(t, r, 200)
	const main = shop + "/endpoint/main"
	r.Post(v1+"/event-type", `{"name":"a","description":""}`).Is(201)
	shown := r.Do("PATCH", main, `{"eventTypes":["a"],"filterTypes":["a"],"throttleRate":5,"rateLimit":5}`).Is(200).Body
	r.Do("PUT", main, shown).Is(200)
	for _, body := range []string{
		`{"eventTypes":["a"],"filterTypes":null}`, `{"eventTypes":null,"filterTypes":["a"]}`,
		`{"throttleRate":5,"rateLimit":null}`, `{"throttleRate":5,"rateLimit":6}`, `{"throttleRate":7,"rateLimit":6}`,
	} {
		r.Do("PATCH", main, body).Is(422)
	}
	// A client of version 1 sends back the rateLimit that it read.
	require.Equal(t, "9", r.Do("PATCH", main, `{"throttleRate":9,"rateLimit":5}`).Is(200).Get("rateLimit").Raw)
	require.Equal(t, "null", r.Do("PATCH", main, `{"throttleRate":null,"rateLimit":9}`).Is(200).Get("rateLimit").Raw)
}

func TestASvixIDDoesNotBecomeAnotherOrganizationsOwnID(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "svix", CreateOrgs: true})
	const imported = "app_1srOrx2ZWZBpBUvZwXKQmoEYga2"
	r.Do("PUT", v1+"/app/"+imported, `{"name":"Shop","uid":"cus_1"}`).Is(201)
	derived := r.Post(v1+"/app", `{"name":"Other","uid":"cus_2"}`).Is(201).Text("id")
	for id, uid := range map[string]string{imported: "cus_1", derived: "cus_2"} {
		require.Contains(t, r.Do("PUT", "orgs/"+id, `{}`).Is(422).Body, uid)
		require.Contains(t, r.Post("events", `{"org_id":"`+id+`","event_type":"a","data":{}}`).Is(422).Body, uid)
	}
	require.Len(t, column(r.Get(v1+"/app"), "id"), 2)
	r.Do("PUT", "orgs/app_2srOrx2ZWZBpBUvZwXKQmoEYga2", `{}`).Is(201)
}
