package api_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func field(name, value string) string { return fmt.Sprintf("%q:%q", name, value) }

func TestOwnIDsWorkEverywhere(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		ids := []string{
			"cus_8841", "CUS_8841", "gid://shop/Customer/1", "a b+c", "100%", "a%2Fb", "end/", `"q"\'`, "a?b#c&d", "batch", "42",
			"x" + models.NewID().String() + "y", strings.Repeat("z", 255),
		}
		for _, id := range ids {
			segment := url.PathEscape(id)
			org := r.Do("PUT", "orgs/"+segment, "").Is(201)
			require.Equal(t, []string{id, id}, []string{org.Text("external_id"), org.Text("name")})
			require.Equal(t, org.Text("id"), r.Do("PUT", "orgs/"+segment, `{"name":"Acme"}`).Is(200).Text("id"))
			as := r.With("X-Org-Id", id)

			receiver := testkit.NewReceiver(t, 200)
			filter := fmt.Sprintf("org_id == %q && event_id == %[1]q", id)
			endpoint := r.Register(receiver.URL, field("org_id", id), field("external_id", id), field("filter", filter))
			require.Equal(t, endpoint.ID, as.Get("webhooks/"+segment).Text("id"))
			receipt := r.Post("events", testkit.Event(`{}`, field("org_id", id), field("event_id", id))).Is(202)
			require.Equal(t, id, receipt.Text("external_id"))
			r.Drain()

			require.Len(t, receiver.Requests(), 1, id)
			request := receiver.Requests()[0]
			assert.Equal(t, id, gjson.GetBytes(request.Body, "org_id").String())
			assert.Equal(t, id, gjson.GetBytes(request.Body, "event_id").String())
			assert.Equal(t, id, request.Header.Get("X-Rialto-Event-Id"))
			event := as.Get("events/" + segment)
			assert.Equal(t, []string{receipt.Text("event_id"), org.Text("id"), id}, []string{event.Text("id"), event.Text("org_id"), event.Text("external_id")})
			value := url.QueryEscape(id)
			assert.Len(t, r.All("deliveries?org_id="+value+"&eventId="+value+"&endpoint_id="+value+"&eventType="+testkit.EventType+"&"), 1)
		}
	})
}

func TestAnIDThatCannotWorkEverywhereIsRefusedWithTheReason(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	for id, why := range map[string]string{
		"\tcus": "white space", "a\nb": "U+000A", "a\u200bb": "U+200B", "..": "dots", "undefined": "variable", strings.Repeat("é", 256): "255",
	} {
		r.Post("orgs", "{"+field("id", id)+"}").Refuses(422, why)
		r.Post("events", testkit.Event(`{}`, field("event_id", id))).Refuses(422, why)
		r.Post("webhooks", "{"+field("url", rig.Nowhere)+","+field("external_id", id)+"}").Refuses(422, why)
	}
	r.Post("events", testkit.Event(`{}`, `"event_id":"請求1"`)).Refuses(422, "ASCII", "header")
	r.Post("webhooks", "{"+field("url", rig.Nowhere)+`,"id":"ep_1"}`).Refuses(422, "external_id")

	r.Do("PUT", "orgs/"+url.PathEscape("顧客1"), "").Is(201)
	assert.Equal(t, "顧客1", r.With("X-Org-Id", "顧客1").Get("org").Text("external_id"))
}

func TestAnOwnIDNeverReachesTheRecordWhoseUUIDItResembles(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	victim, _ := r.NewOrg()
	endpoint := r.Register(rig.Nowhere).ID
	spellings := func(id string) []string {
		return []string{strings.ToUpper(id), strings.ReplaceAll(id, "-", ""), "{" + id + "}", "urn:uuid:" + id}
	}
	for _, id := range spellings(victim) {
		r.Do("PUT", "orgs/"+url.PathEscape(id), `{"name":"Thief"}`).Refuses(422, "UUID")
		r.Post("orgs", `{"name":"Thief",`+field("id", id)+`}`).Refuses(409)
		r.Post("orgs", `{"name":"Thief",`+field("external_id", id)+`}`).Refuses(422, "UUID")
	}
	for _, id := range append(spellings(endpoint), endpoint) {
		r.Post("webhooks", "{"+field("url", rig.Nowhere)+","+field("external_id", id)+"}").Refuses(422, "UUID")
	}
	assert.NotEqual(t, victim, r.Do("PUT", "orgs/c"+victim+"1", "").Is(201).Text("id"))
	assert.Equal(t, "Acme", r.Get("orgs/"+victim).Text("name"))
}

func TestAUUIDKeepsItsSpellingOnlyForAPlatformWithOwnIDs(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{CreateOrgs: true})
	const org, event = "9E107D9D372BB6826BD81D3542A419D6", "e4d909c290d0fb1ca068ffaddf22cbd0"
	receiver := testkit.NewReceiver(t, 200)
	r.Register(receiver.URL)
	r.Register(receiver.URL, field("org_id", org))
	r.Publish(`{}`, field("event_id", event))
	r.Drain()
	r.Publish(`{}`, field("event_id", event), field("org_id", org))
	r.Drain()
	requests := receiver.Requests()
	assert.Equal(t, "e4d909c2-90d0-fb1c-a068-ffaddf22cbd0", gjson.GetBytes(requests[0].Body, "event_id").String())
	assert.Equal(t, event, gjson.GetBytes(requests[1].Body, "event_id").String())
	assert.Equal(t, org, gjson.GetBytes(requests[1].Body, "org_id").String())
}

func TestAnEventsOwnIDDeduplicatesWithinItsOrganization(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{CreateOrgs: true}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere, `"org_id":"a"`)
		r.Register(rig.Nowhere, `"org_id":"b"`)
		event := func(org, id string) string {
			return testkit.Event(`[1.10]`, field("org_id", org), field("event_id", id))
		}
		first := r.Post("events", event("a", "evt_1")).Is(202)
		assert.Equal(t, first.Body, r.Post("events", event("a", "evt_1")).Body)
		r.Post("events", testkit.Event(`{}`, `"org_id":"a"`, `"event_id":"evt_1"`)).Refuses(409, "other content")
		r.Post("events", testkit.Event(`[1.10]`, `"org_id":"a"`, `"event_id":"evt_1"`, `"channels":["eu"]`)).Refuses(409, "other content")

		byUUID := r.Get("orgs/a").Text("id")
		batch := []string{event(byUUID, "evt_1"), event("b", "evt_1"), event("a", "EVT_1"), event("a", "EVT_1")}
		receipts := r.Post("events/batch", testkit.Batch(len(batch), func(i int) string { return batch[i] })).Is(202)
		assert.Equal(t, first.Text("delivery_ids"), receipts.Text("data.0.delivery_ids"))
		assert.Equal(t, receipts.Text("data.2"), receipts.Text("data.3"))
		assert.Len(t, r.All("deliveries?org_id=a&"), 2)
		assert.Len(t, r.All("deliveries?org_id=b&"), 1)
	})
}

func TestAnOrganizationIsCreatedOnceByARequestThatSucceeds(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{CreateOrgs: true}, func(t *testing.T, r *rig.Rig) {
		r.Post("webhooks", `{"org_id":"typo","url":"ftp://x"}`).Refuses(422)
		r.Post("events/batch", `{"org_id":"typo","events":[`+testkit.Event(`{}`)+`,`+testkit.Event(`1`)+`]}`).Refuses(422)
		r.Do("GET", "webhooks?org_id=typo", "").Refuses(422, "no organization")
		r.Post("tokens", `{"role":"org","org_id":"typo"}`).Refuses(422, "no organization")
		require.Len(t, r.All("orgs?"), 1)

		requests := [][3]string{
			{"POST", "events", testkit.Event(`{}`, `"org_id":8841`)}, {"POST", "webhooks?org_id=8841", "{" + field("url", rig.Nowhere) + "}"},
			{"POST", "portal-links", `{"org_id":"8841"}`}, {"PUT", "orgs/8841", ""},
		}
		rig.Concurrently(len(requests), func(i int) {
			answer, err := r.Try(requests[i][0], requests[i][1], requests[i][2])
			assert.NoError(t, err)
			assert.Less(t, answer.Status, 300, answer.Body)
		})
		require.Len(t, r.All("orgs?"), 2)
		assert.Len(t, r.All("webhooks?org_id=8841&"), 1)
		assert.Len(t, r.All("events?org_id=8841&"), 1)

		r.Do("DELETE", "orgs/8841", "").Is(204)
		r.Post("portal-links", `{"org_id":"8841"}`).Is(201)
		assert.Empty(t, r.All("events?org_id=8841&"))
	})
}

func TestAnOwnIDBelongsToOneRecord(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Post("events", testkit.Event(`{}`, `"org_id":"cus_1"`)).Refuses(422, "--create-orgs")
		r.Post("orgs", `{"id":"cus_1","metadata":{"plan":"pro"}}`).Is(201)
		r.Post("orgs", `{"id":"cus_1"}`).Refuses(409)
		old, _ := r.NewOrg()
		r.Do("PATCH", "orgs/"+old, `{"external_id":"cus_1"}`).Refuses(409, "another organization")
		r.Do("PUT", "orgs/cus_3", `{"external_id":"cus_4"}`).Refuses(422, "differs")
		r.Do("PATCH", "orgs/"+old, `{"external_id":"cus_2"}`).Is(200)
		sentBack := r.Do("PUT", "orgs/cus_1", r.Get("orgs/cus_1").Body).Is(200)
		assert.Equal(t, "pro", sentBack.Text("metadata.plan"))
		r.Do("PUT", "orgs/cus_1", `{"metadata":{"k":"`+strings.Repeat("v", 5000)+`"}}`).Refuses(422, "4096")

		endpoint := func(org string) testkit.Answer {
			return r.Post("webhooks?org_id="+org, `{"external_id":"main","metadata":{"a":"b"},`+field("url", rig.Nowhere)+"}")
		}
		assert.Equal(t, "b", endpoint("cus_1").Is(201).Text("metadata.a"))
		endpoint("cus_1").Refuses(409, "another endpoint")
		r.Do("DELETE", "webhooks/main?org_id=cus_2", "").Refuses(404)
		endpoint("cus_2").Is(201)
		r.Do("DELETE", "webhooks/main?org_id=cus_1", "").Is(204)
		endpoint("cus_1").Is(201)
	})
}

func TestChannelsChooseAmongEndpoints(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		all := r.Register(rig.Nowhere).ID
		europe := r.Register(rig.Nowhere, `"channels":["eu","uk"]`).ID
		for _, channels := range []string{`[]`, `["us"]`, `["EU"]`, `["us","uk"]`} {
			r.Publish(`{}`, `"channels":`+channels)
		}
		assert.Len(t, r.All("deliveries?endpoint_id="+all+"&"), 4)
		got := r.All("deliveries?endpoint_id=" + europe + "&")
		require.Len(t, got, 1)
		assert.JSONEq(t, `["us","uk"]`, r.Get("events/"+got[0].Get("event_id").String()).Text("channels"))
		r.Post("events", testkit.Event(`{}`, `"channels":[""]`)).Refuses(422, "empty")
	})
}

func TestAnArrayIsDeliveredAndFiltered(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	receiver := testkit.NewReceiver(t, 200)
	r.Register(receiver.URL, `"filter":"data[0].n == 1"`)
	r.Publish(`[ {"n":1}, 1.10 ]`)
	r.Publish(`[{"n":2}]`)
	r.Drain()
	require.Len(t, receiver.Requests(), 1)
	assert.Contains(t, string(receiver.Requests()[0].Body), `"data":[ {"n":1}, 1.10 ]`)
}
