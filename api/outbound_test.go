package api_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestTheOutboundRoutesKeepOneEndpoint(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "custody"}, func(t *testing.T, r *rig.Rig) {
		const route = "/webhooks/outbound"
		require.JSONEq(t, `{"url":null,"signingSecret":null,"subscribedEventTypes":null,"isConfigured":false}`, r.Get(route).Body)
		r.Post(route+"/test", "").Refuses(409)

		first := r.Do("PUT", route, `{"url":"`+rig.Nowhere+`"}`).Is(200)
		require.NotEmpty(t, first.Text("signingSecret"))
		require.JSONEq(t, `["balance.updated","transaction.created","transaction.status.updated","wallet.created"]`, first.Text("subscribedEventTypes"))
		require.JSONEq(t, `{"url":"`+rig.Nowhere+`","signingSecret":null,"subscribedEventTypes":null,"isConfigured":true}`, r.Get(route).Body)

		const one = `"subscribedEventTypes":["wallet.created"]`
		same := `{"url":"` + rig.Nowhere + `","signingSecret":null,` + one + `,"isConfigured":true}`
		require.JSONEq(t, same, r.Do("PUT", route, `{"url":" `+rig.Nowhere+`",`+one+`}`).Body)
		require.JSONEq(t, same, r.Get(route).Body)
		r.Do("PUT", route, `{"url":"`+rig.Nowhere+`","subscribedEventTypes":["wallet.made"]}`).Refuses(422, "subscribedEventTypes")

		receiver := testkit.NewReceiver(t, 200)
		secret := r.Do("PUT", route, `{"url":"`+receiver.URL+`",`+one+`}`).Text("signingSecret")
		require.NotEqual(t, first.Text("signingSecret"), secret)
		r.Post(route+"/test", "").Is(202)
		r.Drain()
		request := receiver.Await(1)[0]
		require.Contains(t, string(request.Body), `{"eventType":"webhook.test"`)
		require.NoError(t, oracle.Verify("custody", secret, request.Header, request.Body))
		require.Len(t, r.Get("/webhooks/events/catalog").Get("data").Array(), 4)
	})
}

func TestTheOutboundRoutesHaveTheirOwnNames(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "custody"}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 503)
		r.Do("PUT", "/webhooks/outbound", `{"url":"`+receiver.URL+`"}`).Is(200)
		id := r.Post("events", `{"event_type":"balance.updated","entity_id":"v1:BTC","data":{}}`).Text("delivery_ids.0")
		route := "/webhooks/deliveries/" + id
		r.Post(route+"/retry", "").Refuses(409)
		r.Drain()
		shown := r.Get(route)
		require.JSONEq(t, `["failed","balance","v1:BTC",1,503,null]`,
			shown.Text("[status,entityType,entityId,attemptCount,attempts.0.httpStatusCode,attempts.0.errorMessage]"))
		require.Equal(t, "HTTP 503 from your endpoint", shown.Text("lastError"))

		for range 5 {
			r.Attempt(id)
		}
		require.Equal(t, `["dead"]`, r.Get("/webhooks/deliveries?status=DEAD").Text("data.#.status"))
		require.Empty(t, r.All("/webhooks/deliveries?status=delivered&"))
		r.Post(route+"/retry", "").Is(202)
	})
}

func TestTheOutboundRoutesWriteTimesWithThreeDecimals(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "custody"})
	r.Do("PUT", "/webhooks/outbound", `{"url":"`+testkit.NewReceiver(t, 200).URL+`"}`).Is(200)
	for _, fraction := range []time.Duration{0, 120 * time.Millisecond, 123456 * time.Microsecond} {
		now := r.Store.Now().Truncate(time.Second).Add(time.Minute + fraction)
		r.SetClock(func() time.Time { return now })
		id := r.Post("events", `{"event_type":"wallet.created","data":{}}`).Text("delivery_ids.0")
		r.Drain()
		shown := r.Get("/webhooks/deliveries/" + id)
		for _, field := range []string{"createdAt", "lastAttemptAt", "deliveredAt", "attempts.0.attemptedAt"} {
			require.Regexp(t, `^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$`, shown.Text(field), field)
		}
		require.Equal(t, "null", shown.Get("lastError").Raw)
	}
}

func TestLastErrorSaysWhatHappenedWhenThereWasNoResponse(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "custody"})
	r.Do("PUT", "/webhooks/outbound", `{"url":"http://`+testkit.FreeAddress(t)+`"}`).Is(200)
	id := r.Post("events", `{"event_type":"wallet.created","data":{}}`).Text("delivery_ids.0")
	require.JSONEq(t, `[null,null,null]`, r.Get("/webhooks/deliveries/"+id).Text("[lastError,lastAttemptAt,deliveredAt]"))
	r.Drain()
	shown := r.Get("/webhooks/deliveries/" + id)
	require.Contains(t, shown.Text("lastError"), "refused")
	require.Equal(t, shown.Text("attempts.0.errorMessage"), shown.Text("lastError"))
}

func TestTheFirstOutboundEndpointCreatesItsOrganization(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "custody", CreateOrgs: true, UnknownTypes: ingest.Deliver}, func(t *testing.T, r *rig.Rig) {
		const route = "/webhooks/outbound"
		backend := r.As(r.Post("tokens", `{"role":"backend"}`).Is(201).Text("token"))
		require.Len(t, backend.Get("/webhooks/events/catalog").Get("data").Array(), 4)
		customer := backend.With("X-Org-Id", "cus_1")
		customer.Do("PUT", route, `{"url":"ftp://127.0.0.1/"}`).Refuses(422, "url")
		customer.Do("GET", route, "").Refuses(404)

		const types = `["wallet.created","wallet.frozen"]`
		var secrets atomic.Int32
		rig.Concurrently(4, func(int) {
			answer, err := customer.Try("PUT", route, `{"url":"`+rig.Nowhere+`","subscribedEventTypes":`+types+`}`)
			assert.NoError(t, err)
			assert.Equal(t, 200, answer.Status, answer.Body)
			if answer.Text("signingSecret") != "" {
				secrets.Add(1)
			}
		})
		require.EqualValues(t, 1, secrets.Load())
		require.JSONEq(t, types, customer.Get(route).Text("subscribedEventTypes"))
		require.False(t, r.Get(route).Get("isConfigured").Bool(), "the default organization has none")
	})
}
