package docs

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheAPIPageDeliversAnEvent(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.follow("docs/api.md")
	require.JSONEq(t, `["success"]`, r.statuses())
}

func TestTheRecoveryPageSendsWhatWasMissed(t *testing.T) {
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

	r.follow("docs/recover.md")
	r.server.AwaitStatus(exhausted, "success")
	events := r.server.Get("events?event_type=" + testkit.EventType).Get("data").Array()
	require.Len(t, events, 2)
	for _, event := range events {
		require.Equal(t, "success", event.Get(`deliveries.#(status=="success").status`).String())
	}
}

func TestTheOrderPageKeepsOrderAndCancels(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/order.md")
	require.JSONEq(t, `["cancelled","success","success"]`, r.statuses())
	require.Equal(t, "kyc.session.created", gjson.GetBytes(r.receiver.Requests()[0].Body, "event_type").String())
}

func TestTheShapePageSendsTheBodyThatItShows(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/shape.md")
	require.JSONEq(t, `["success"]`, r.statuses())
	page := read(t, "docs/shape.md")
	require.Contains(t, page, "`"+string(r.receiver.Requests()[0].Body)+"`")
	refusal := r.server.Post("events", `{"event_type":"order.paid","data":{"id":"o3","total":-1}}`).Is(http.StatusUnprocessableEntity)
	require.Contains(t, page, "such as `"+refusal.Text("field")+"`")
}

func TestTheLoginPageLogsInThreeWays(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	r.register()
	r.follow("docs/receiver-login.md")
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
