package api_test

import (
	"testing"

	"github.com/stretchr/testify/require"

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
		require.Contains(t, shown.Text("lastError"), "503")

		for range 5 {
			r.Attempt(id)
		}
		require.Equal(t, `["dead"]`, r.Get("/webhooks/deliveries?status=DEAD").Text("data.#.status"))
		require.Empty(t, r.All("/webhooks/deliveries?status=delivered&"))
		r.Post(route+"/retry", "").Is(202)
	})
}
