package docs

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheReplayPageSendsWhatWasMissed(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	endpoint := r.register()
	const data = `{"session_id":"s","user_id":"u","status":"approved"}`
	r.receiver.Answer(http.StatusBadGateway)
	exhausted := r.server.Publish(data)
	r.server.AwaitStatus(exhausted, "exhausted")
	r.server.Patch(endpoint, `{"enabled":false}`)
	require.Empty(t, r.server.Publish(data))
	r.accept()
	r.env = append(r.env, "DELIVERY="+exhausted)

	r.follow("docs/replay.md")
	r.server.AwaitStatus(exhausted, "success")
	events := r.server.Get("events?event_type=" + testkit.EventType).Get("data").Array()
	require.Len(t, events, 2)
	for _, event := range events {
		require.Equal(t, "success", event.Get(`deliveries.#(status=="success").status`).String())
	}
}

func TestTheOrderingPageKeepsOrder(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/ordering.md")
	require.JSONEq(t, `["success","success"]`, r.statuses())
	require.Equal(t, "kyc.session.created", gjson.GetBytes(r.receiver.Requests()[0].Body, "event_type").String())
}

func TestTheDeliveriesPageCancelsAScheduledDelivery(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/deliveries.md")
	require.JSONEq(t, `["cancelled"]`, r.statuses())
	require.Empty(t, r.receiver.Requests())
}

func TestTheRateLimitsPageSetsBothLimits(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	endpoint := r.register()
	r.follow("docs/rate-limits.md")
	require.JSONEq(t, `[5,2]`, r.server.Get("webhooks/"+endpoint).Text("[rate_limit,max_concurrency]"))
}

func TestTheAutoDisablePageSubscribesToNotices(t *testing.T) {
	t.Parallel()
	r := newReader(t, "--disable-on-gone")
	endpoint := r.register()
	r.follow("docs/auto-disable.md")
	r.receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
		if request.URL.Path != "/notices" {
			w.WriteHeader(http.StatusGone)
		}
	})
	r.server.Publish(`{"session_id":"s","user_id":"u","status":"approved"}`)

	notice := r.receiver.Await(2)[1].Body
	require.Equal(t, "endpoint.disabled", gjson.GetBytes(notice, "event_type").String())
	require.Equal(t, endpoint, gjson.GetBytes(notice, "data.endpoint_id").String())
}

func TestTheTransformsPageSendsTheBodyThatItShows(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/transforms.md")
	require.JSONEq(t, `["success"]`, r.statuses())
	page := read(t, "docs/transforms.md")
	require.Contains(t, page, "`"+string(r.receiver.Requests()[0].Body)+"`")
	refusal := r.server.Post("events", `{"event_type":"order.paid","data":{"id":"o3","total":-1}}`).Is(http.StatusUnprocessableEntity)
	require.Contains(t, page, "such as `"+refusal.Text("field")+"`")
}

func TestTheReceiverAuthPageAuthenticatesThreeWays(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/receiver-auth.md")
	require.JSONEq(t, `["success","success","success"]`, r.statuses())
	requests := r.receiver.Requests()
	require.Len(t, requests, 4)
	require.Equal(t, "k-123", requests[0].Header.Get("X-Api-Key"))
	require.Equal(t, "/oauth/token", requests[1].URL.Path)
	require.Equal(t, "Bearer "+accessToken, requests[2].Header.Get("Authorization"))
	require.Len(t, requests[3].TLS.PeerCertificates, 1)
}

func TestTheMigrationPageKeepsTheReceiversSecret(t *testing.T) {
	t.Parallel()
	r := newReader(t, "--profile", "fractal")
	r.env = append(r.env, "POSTRIDER_ADMIN_TOKEN="+testkit.AdminToken)
	r.follow("docs/migrating.md")
	request, secret := r.receiver.Await(1)[0], captured(`"signing_secret": "(.*)"`, read(t, "docs/migrating.md"))[0]
	require.NoError(t, oracle.Verify("fractal", secret, request.Header, request.Body))
}
