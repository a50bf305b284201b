package api_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/replay"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const shop = v1 + "/app/shop"

// newShop makes the application shop with the endpoint main.
func newShop(t *testing.T, r *rig.Rig, status int) *testkit.Receiver {
	receiver := testkit.NewReceiver(t, status)
	r.Do("PUT", shop, `{"name":"Shop"}`).Is(201)
	r.Do("PUT", shop+"/endpoint/main", `{"url":"`+receiver.URL+`"}`).Is(201)
	return receiver
}

func svixMessage(fields ...string) string {
	return `{` + strings.Join(append(fields, `"eventType":"order.paid","payload":{}`), ",") + `}`
}

func column(page testkit.Answer, path string) []string {
	var texts []string
	for _, value := range page.Get("data.#." + path).Array() {
		texts = append(texts, value.String())
	}
	return texts
}

func TestEverySvixListPagesBothWays(t *testing.T) {
	rig.OnBothDatabases(t, underSvix, func(t *testing.T, r *rig.Rig) {
		receiver := newShop(t, r, 200)
		for i := range 4 {
			r.Post(v1+"/app", `{"name":"Other"}`).Is(201)
			r.Post(shop+"/endpoint", `{"url":"`+receiver.URL+`"}`).Is(201)
			r.Post(v1+"/event-type", fmt.Sprintf(`{"name":"type.%d","description":""}`, i)).Is(201)
		}
		for i := range 5 {
			r.Post(shop+"/msg", svixMessage(fmt.Sprintf(`"eventId":"m%d"`, i))).Is(202)
			if i%2 == 1 {
				r.Drain()
				r.Skip(time.Second) // The clock then stands, so the next attempts tie.
			}
		}
		r.Drain()
		require.Equal(t, []string{"m4", "m3", "m2", "m1", "m0"}, column(r.Get(shop+"/msg"), "eventId"))

		for list, key := range map[string]string{
			v1 + "/app": "id", v1 + "/event-type": "name", shop + "/endpoint": "id", shop + "/msg": "id", shop + "/endpoint/main/msg": "id",
			shop + "/msg/m2/endpoint": "id", shop + "/attempt/endpoint/main": "id", shop + "/attempt/msg/m2": "id",
		} {
			all := column(r.Get(list+"?order=ascending"), key)
			require.Len(t, all, 5, list)
			for _, order := range []string{"ascending", "descending"} {
				page := testkit.Answer{}
				turn := func(iterator string, want []string, done bool) {
					page = r.Get(list + "?limit=2&order=" + order + "&iterator=" + page.Text(iterator))
					require.Equal(t, want, column(page, key), "%s %s", list, order)
					require.Equal(t, done, page.Get("done").Bool(), "%s %s", list, order)
				}
				turn("iterator", all[:2], false)
				turn("iterator", all[2:4], false)
				turn("iterator", all[4:], true)
				turn("prevIterator", all[2:4], false)
				turn("prevIterator", all[:2], true)
				turn("prevIterator", nil, true)
				slices.Reverse(all)
			}
			require.Equal(t, `["query","iterator"]`, r.Do("GET", list+"?iterator=x!", "").Is(422).Text("detail.0.loc"))
		}
	})
}

func TestSvixListsMatchWholeChannelsAndTags(t *testing.T) {
	rig.OnBothDatabases(t, underSvix, func(t *testing.T, r *rig.Rig) {
		newShop(t, r, 200)
		r.Post(shop+"/msg", svixMessage(`"eventId":"a","channels":["us","eu"],"tags":["<1>"]`)).Is(202)
		r.Post(shop+"/msg", svixMessage(`"eventId":"b","channels":["EU","eu-west","x\"eu"]`)).Is(202)
		r.Post(shop+"/msg", `{"eventId":"c","eventType":"order.lost","payload":{}}`).Is(202)
		r.Drain()
		for query, want := range map[string][]string{
			"channel=eu": {"a"}, "channel=EU": {"b"}, "channel=e_": nil, "tag=%3C1%3E": {"a"}, "tag=eu": nil,
			"event_types=order.lost,none": {"c"}, "event_types=order.lost&channel=eu": nil, "before=2020-01-01T00:00:00Z": nil,
		} {
			assert.Equal(t, want, column(r.Get(shop+"/msg?"+query), "eventId"), query)
			assert.Equal(t, want, column(r.Get(shop+"/endpoint/main/msg?"+query), "eventId"), query)
			assert.Equal(t, want, column(r.Get(shop+"/attempt/endpoint/main?with_msg=true&"+query), "msg.eventId"), query)
		}
		assert.Empty(t, column(r.Get(shop+"/attempt/endpoint/main?status_code_class=0"), "id"))
		assert.Len(t, column(r.Get(shop+"/attempt/endpoint/main?status_code_class=200&status=0"), "id"), 3)
	})
}

func TestASvixPageOfLargePayloadsEndsEarly(t *testing.T) {
	t.Parallel()
	r := rig.New(t, underSvix)
	newShop(t, r, 200)
	for range 10 {
		r.Post(shop+"/msg?with_content=false", `{"eventType":"big","payload":{"a":"`+strings.Repeat("x", 1_000_000)+`"}}`).Is(202)
	}
	first := r.Get(shop + "/endpoint/main/msg")
	require.False(t, first.Get("done").Bool())
	rest := r.Get(shop + "/endpoint/main/msg?iterator=" + first.Text("iterator"))
	require.Equal(t, column(r.Get(shop+"/msg?with_content=false&limit=9"), "id"), column(first, "id"))
	require.Len(t, column(rest, "id"), 1)
}

func TestASvixIdempotencyKeyHoldsForTwelveHours(t *testing.T) {
	rig.OnBothDatabases(t, underSvix, func(t *testing.T, r *rig.Rig) {
		newShop(t, r, 200)
		other := r.As(r.Post("tokens", `{"role":"backend"}`).Text("token")).With("idempotency-key", "k")
		keyed := r.With("idempotency-key", "k")
		requests := map[string]func(i int) string{
			shop + "/msg":      func(i int) string { return fmt.Sprintf(`{"eventType":"order.paid","payload":{"i":%d}}`, i) },
			shop + "/endpoint": func(i int) string { return fmt.Sprintf(`{"url":"%s%d"}`, rig.Nowhere, i) },
		}
		first := map[string]string{}
		for path, body := range requests {
			keyed.Post(path, `{}`).Is(422)
			before := len(column(r.Get(path), "id"))
			answers := make([]testkit.Answer, 4)
			rig.Concurrently(len(answers), func(i int) { answers[i], _ = keyed.Try("POST", path, body(i)) })
			first[path] = answers[0].Text("id")
			require.NotEmpty(t, first[path], answers[0].Body)
			for _, answer := range answers {
				require.Equal(t, answers[0].Body, answer.Body)
			}
			require.Len(t, column(r.Get(path), "id"), before+1)
			require.NotEqual(t, first[path], other.Post(path, body(0)).Is(answers[0].Status).Text("id"))
		}
		r.Skip(11 * time.Hour)
		require.NoError(t, r.Store.PurgeRequests(t.Context()))
		for path, body := range requests {
			require.Equal(t, first[path], keyed.Post(path, body(9)).Text("id"))
		}
		r.Skip(2 * time.Hour)
		for path, body := range requests {
			require.NotContains(t, []string{"", first[path]}, keyed.Post(path, body(9)).Text("id"))
		}

		secret := keyed.Post(shop+"/endpoint/main/secret/rotate", "").Is(200).Text("key")
		var stored [][]byte
		require.NoError(t, r.DB.Read(t.Context()).Table("keyed_requests").Pluck("response", &stored).Error)
		for _, response := range stored {
			require.False(t, gjson.ValidBytes(response), "it is encrypted")
		}
		require.Equal(t, secret, keyed.Post(shop+"/endpoint/main/secret/rotate", "").Text("key"))
		r.Skip(13 * time.Hour)
		require.NoError(t, r.Store.PurgeRequests(t.Context()))
		require.NoError(t, r.DB.Read(t.Context()).Table("keyed_requests").Pluck("response", &stored).Error)
		require.Empty(t, stored)
	})
}

func TestImportedIDsAndUUIDsNameRecordsInSvix(t *testing.T) {
	rig.OnBothDatabases(t, underSvix, func(t *testing.T, r *rig.Rig) {
		const appID, endpointID = "app_1srOrx2ZWZBpBUvZwXKQmoEYga2", "ep_2srOrx2ZWZBpBUvZwXKQmoEYga3"
		const app = v1 + "/app/" + appID
		appUID, endpointUID, eventID := uuid.NewString(), uuid.NewString(), strings.ToUpper(uuid.NewString())
		receiver := testkit.NewReceiver(t, 200)
		for _, status := range []int{201, 200} {
			require.Equal(t, appID, r.Do("PUT", app, `{"name":"Shop","uid":"`+appUID+`"}`).Is(status).Text("id"))
			endpoint := r.Do("PUT", app+"/endpoint/"+endpointID, `{"url":"`+receiver.URL+`","uid":"`+endpointUID+`"}`).Is(status)
			require.Equal(t, endpointID, endpoint.Text("id"))
		}
		require.Equal(t, appUID, r.Get(app).Text("uid"))
		require.Equal(t, endpointID, r.Get(v1+"/app/"+appUID+"/endpoint/"+endpointUID).Text("id"))
		r.Post(v1+"/app", `{"name":"Twin","uid":"`+appUID+`"}`).Is(409)

		message := r.Post(app+"/msg", svixMessage(`"eventId":"`+eventID+`"`)).Is(202)
		require.Equal(t, eventID, message.Text("eventId"))
		r.Post(app+"/msg", svixMessage(`"eventId":"`+eventID+`"`)).Is(409)
		newShop(t, r, 200)
		require.NotEqual(t, message.Text("id"), r.Post(shop+"/msg", svixMessage(`"eventId":"`+eventID+`"`)).Is(202).Text("id"))
		r.Drain()
		require.Equal(t, message.Text("id"), receiver.Await(1)[0].Header.Get("svix-id"))

		native := r.With("X-Org-Id", appUID)
		require.Equal(t, []string{eventID}, column(native.Get("events?q="+message.Text("id")), "external_id"))
		require.Len(t, column(r.Get("deliveries?all_orgs=true&q="+message.Text("id")), "id"), 1)
		require.Empty(t, column(r.Get("events?org_id=shop&q="+message.Text("id")), "id"))
		native.Patch(native.Get("webhooks").Text("data.0.id"), `{"external_id":"`+endpointUID+`"}`)

		r.Do("DELETE", app+"/endpoint/"+endpointID, "").Is(204)
		require.Equal(t, []string{endpointID}, column(r.Get(app+"/attempt/msg/"+eventID), "endpointId"))
	})
}

func TestSvixReplaysSelectWhatTheirNamesSay(t *testing.T) {
	t.Parallel()
	for route, want := range map[string][]string{
		"recover": {"failed", "missed"}, "replay-missing": {"missed", "older"}, "bulk-replay": {"delivered", "failed"},
	} {
		t.Run(route, func(t *testing.T) {
			t.Parallel()
			r := rig.New(t, rig.Options{Profile: "svix", Policy: func(p *profile.Policy) { p.RetrySchedule = nil }})
			publish := func(name string) {
				r.Post(shop+"/msg", `{"eventType":"a","payload":{"name":"`+name+`"},"application":{"name":"Shop","uid":"shop"}}`).Is(202)
				r.Drain()
			}
			publish("older")
			receiver := testkit.NewReceiver(t, 500)
			r.Do("PUT", shop+"/endpoint/main", `{"url":"`+receiver.URL+`"}`).Is(201)
			publish("failed")
			receiver.Answer(200)
			publish("delivered")
			r.Do("PATCH", shop+"/endpoint/main", `{"disabled":true}`).Is(200)
			publish("missed")
			r.Do("PATCH", shop+"/endpoint/main", `{"disabled":false}`).Is(200)

			task := r.Post(shop+"/endpoint/main/"+route, `{"since":"2020-01-01T00:00:00Z"}`).Is(202).Text("id")
			formats := r.Service.Formats()
			_, err := replay.New(r.Store, r.Queue, formats).Advance(t.Context(), models.ParseBase62(strings.TrimPrefix(task, "qtask_")), time.Minute)
			require.NoError(t, err)
			r.Drain()
			var got []string
			for _, request := range receiver.Requests()[2:] {
				got = append(got, gjson.GetBytes(request.Body, "name").String())
			}
			require.ElementsMatch(t, want, got)
		})
	}
}

func TestASvixMessageIsNeverHeld(t *testing.T) {
	t.Parallel()
	r := rig.New(t, underSvix)
	receiver := newShop(t, r, 200)
	r.Post(shop+"/msg", `{"eventType":"order.paid","payload":{ "z": 1.10, "a": "<b c>" }}`).Is(202)
	r.Drain()
	require.Equal(t, []byte(`{"z":1.10,"a":"<b c>"}`), receiver.Await(1)[0].Body)

	r.Post(v1+"/event-type", `{"name":"order.paid","description":"","deprecated":true}`).Is(201)
	r.Post(v1+"/event-type", `{"name":"order.paid","description":""}`).Is(409)
	r.Do("PUT", "event-types/order.paid", `{"source":"shop"}`).Is(200)
	require.True(t, r.Do("PATCH", v1+"/event-type/order.paid", `{"description":"Paid."}`).Is(200).Get("deprecated").Bool())
	require.Equal(t, "shop", r.Get("event-types?all=true").Text("data.0.source"))
	r.Do("DELETE", v1+"/event-type/order.paid", "").Is(204)
	require.Equal(t, `["body","eventType"]`, r.Post(shop+"/msg", svixMessage()).Is(422).Text("detail.0.loc"))

	strict := rig.New(t, rig.Options{Profile: "svix", UnknownTypes: ingest.Refuse})
	newShop(t, strict, 200)
	strict.Post(shop+"/msg", svixMessage()).Is(422)
}

func TestAnotherProfileCanAddTheSvixRoutes(t *testing.T) {
	t.Parallel()
	rig.New(t, rig.Options{}).Do("GET", v1+"/stream", "").Refuses(404)

	source, err := profile.Source("custody")
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "custody.yaml")
	require.NoError(t, os.WriteFile(file, []byte(strings.Replace(string(source), "[outbound]", "[outbound, svix]", 1)), 0o600))
	r := rig.New(t, rig.Options{Profile: file})
	receiver := testkit.NewReceiver(t, 200)
	r.Do("PUT", shop, `{"name":"Shop"}`).Is(201)
	secret := r.Post(shop+"/endpoint", `{"url":"`+receiver.URL+`","uid":"main","headers":{"X-Team":"a"}}`).Is(201).Text("secret")
	r.Post(shop+"/msg", svixMessage()).Is(202)
	r.Drain()
	request := receiver.Await(1)[0]
	require.NoError(t, oracle.Verify("custody", secret, request.Header, request.Body))

	r.Do("GET", shop+"/endpoint/main/secret", "").Is(403)
	require.JSONEq(t, `{"headers":{},"sensitive":["X-Team"]}`, r.Get(shop+"/endpoint/main/headers").Body)
	require.Equal(t, `["body","gracePeriodSeconds"]`, r.Post(shop+"/endpoint/main/secret/rotate", "").Is(422).Text("detail.0.loc"))
	require.Equal(t, "conflict", r.Post(shop+"/endpoint", `{"url":"`+receiver.URL+`"}`).Is(409).Text("code"))
	for _, path := range []string{v1 + "/stream", "/ingest" + v1 + "/source"} {
		require.Equal(t, "not_implemented", r.Do("GET", path, "").Is(501).Text("code"))
	}
}

func TestASvixMessageMayAskOnlyForTheServersRetention(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "svix", Retention: 90 * 24 * time.Hour})
	newShop(t, r, 200)
	r.Post(shop+"/msg", svixMessage(`"payloadRetentionPeriod":90`)).Is(202)
	r.Post(shop+"/msg", svixMessage(`"payloadRetentionHours":2160`)).Is(202)
	r.Post(shop+"/msg", svixMessage(`"payloadRetentionPeriod":91`)).Is(422)
	r.Post(shop+"/msg", svixMessage(`"payloadRetentionHours":90`)).Is(422)
}
