package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	trace "go.opentelemetry.io/proto/otlp/trace/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMetricsTracesAndLogsFollowADelivery(t *testing.T) {
	t.Parallel()
	traces, receiver, metrics := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 500), testkit.FreeAddress(t)
	server := testkit.Serve(t, "--otlp-endpoint", traces.URL, "--metrics-listen", metrics, "--log-format=json", "--log-level=debug", "--retry-schedule=1h")
	server.Register(receiver.URL)
	const traceID = "4bf92f3577b34da6a3ce929d0e0e4736"
	delivery := server.With("Traceparent", "00-"+traceID+"-00f067aa0ba902b7-01").With("X-Request-Id", "mine").Publish(`{}`)
	server.AwaitStatus(delivery, "failed")
	server.Do("GET", "/"+delivery, "").Refuses(404)

	scraped := testkit.NewAPI(t, "http://"+metrics, "").Get("/metrics").Body
	for _, line := range []string{
		`postrider_events_accepted_total{result="routed"} 1`, `postrider_attempts_total{outcome="status"} 1`,
		"postrider_attempt_duration_seconds_count 1", "postrider_oldest_waiting_delivery_seconds 0", "postrider_database_up 1",
	} {
		require.Contains(t, scraped, line+"\n")
	}
	require.NotContains(t, scraped, delivery, "no label holds a path or an id")
	server.Stop()

	spans := map[string]*trace.Span{}
	for _, request := range traces.Requests() {
		var export collector.ExportTraceServiceRequest
		require.NoError(t, proto.Unmarshal(request.Body, &export))
		for _, scope := range export.GetResourceSpans()[0].GetScopeSpans() {
			for _, span := range scope.GetSpans() {
				spans[span.GetName()] = span
			}
		}
	}
	require.Equal(t, traceID, hex.EncodeToString(spans["attempt"].GetTraceId()))
	require.Equal(t, spans["publish"].GetSpanId(), spans["attempt"].GetParentSpanId())
	require.Empty(t, receiver.Requests()[0].Header.Get("Traceparent"), "the contract has no such header")

	for line := range strings.Lines(server.Output()) {
		require.True(t, gjson.Valid(line), line)
	}
	require.Contains(t, server.Output(), `"request_id":"mine"`)
	require.Contains(t, server.Output(), `"delivery_id":"`+delivery+`"`)
}

func newKey(t *testing.T) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return key
}

func TestThePlatformsAccessTokensActAsOrgTokens(t *testing.T) {
	t.Parallel()
	key, keys := newKey(t), testkit.NewReceiver(t, 200)
	keys.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		assert.NoError(t, json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public(), Algorithm: "ES256", Use: "sig"}}}))
	})
	server := testkit.Serve(t, "--jwks-url", keys.URL, "--jwt-issuer=platform", "--jwt-audience=hooks", "--jwt-org-claim=tenant")
	bearer := func(key *ecdsa.PrivateKey, audience, org string) testkit.API {
		signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
		require.NoError(t, err)
		token, err := jwt.Signed(signer).Claims(map[string]any{"iss": "platform", "aud": audience, "exp": time.Now().Add(time.Hour).Unix(), "tenant": org}).Serialize()
		require.NoError(t, err)
		return server.As(token)
	}
	id, org := server.NewOrg()
	member := bearer(key, "hooks", id)
	org.Get("webhooks/" + member.Register(keys.URL).ID)
	member.Post("events", testkit.Event(`{}`)).Refuses(403)
	bearer(key, "billing", id).Do("GET", "webhooks", "").Refuses(401)
	bearer(newKey(t), "hooks", id).Do("GET", "webhooks", "").Refuses(401)
	server.Do("DELETE", "orgs/"+id, "").Is(204)
	member.Do("GET", "webhooks", "").Refuses(401, "not registered")
}

func TestAnEndpointCanLogInWithACertificateFromAPrivateAuthority(t *testing.T) {
	t.Parallel()
	certFile, keyFile := testkit.SelfSigned(t)
	receiver := testkit.DemandCertificate(t, certFile, keyFile, testkit.NewReceiver(t, 200))
	server := testkit.Serve(t, "--ca-file", certFile)
	auth, err := json.Marshal(map[string]string{"type": "client_certificate", "certificate": string(readAll(t, certFile)), "private_key": string(readAll(t, keyFile))})
	require.NoError(t, err)
	endpoint := server.Register(receiver.URL, `"auth":`+string(auth))
	server.AwaitStatus(server.Publish(`{}`), "success")
	require.NotContains(t, server.Get("webhooks").Body, "PRIVATE KEY")

	server.Patch(endpoint.ID, `{"auth":null}`)
	server.AwaitStatus(server.Publish(`{}`), "failed")
}

func TestAClusterBehindTLSAndAnAPIKeyThatRefusesSearchAttributes(t *testing.T) {
	t.Parallel()
	c := startCluster(t, testkit.Database(t), 0)
	temporal := operate(t, c.address)
	testkit.Await(t, "a namespace without our search attributes", func() bool {
		_, err := temporal.WorkflowService().RegisterNamespace(t.Context(),
			&workflowservice.RegisterNamespaceRequest{Namespace: "payments", WorkflowExecutionRetentionPeriod: durationpb.New(7 * 24 * time.Hour)})
		return err == nil
	})

	plain := &http.Transport{Protocols: &http.Protocols{}}
	plain.Protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: c.address})
	proxy.Transport, proxy.ErrorLog = plain, slog.NewLogLogger(slog.DiscardHandler, slog.LevelInfo)
	certFile, keyFile := testkit.SelfSigned(t)
	gate := testkit.DemandCertificate(t, certFile, keyFile, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer sesame" || strings.Contains(r.URL.Path, "OperatorService") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	through := func(more ...string) *testkit.Server {
		return testkit.NewServer(t, "serve", append([]string{
			"--temporal-address", gate.Listener.Addr().String(), "--temporal-namespace=payments", "--temporal-api-key=sesame",
			"--temporal-tls-ca", certFile, "--temporal-tls-cert", certFile, "--temporal-tls-key", keyFile, "--retry-schedule=50ms",
		}, more...)...)
	}
	refuses(t, through("--temporal-api-key=wrong").Process, "--temporal-api-key")
	refuses(t, through("--temporal-namespace=absent").Process, "--temporal-namespace", "does not exist")

	server := through().Up()
	server.Register(testkit.NewReceiver(t, 500).URL)
	server.AwaitStatus(server.Publish(`{}`), "exhausted")
	require.Contains(t, server.Output(), "the search attribute DeliveryStatus is not registered")
}
