package broker_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestABadURLIsRefusedWithItsCause(t *testing.T) {
	script := &scripted{}
	queue := newDestination(t, script.kind(), broker.Config{}, egress.Config{})
	cloud := newDestination(t, script.cloudKind(), broker.Config{}, egress.Config{})
	for address, cause := range map[string]string{
		"queue://127.0.0.1:1":                  "lacks its path (Topic)",
		"queue:///orders":                      "lacks its host",
		"queue:orders":                         "malformed",
		"queue://u:hunter2@127.0.0.1/orders":   "put credentials in auth",
		"queue://127.0.0.1:0/orders":           "port",
		"queue://inside.example/orders":        "a private address",
		"queue://0x7f000001/orders":            "unusual notation",
		queueURL + "%0A":                       "control character",
		queueURL + "#a":                        "%23",
		queueURL + "?mod=fast":                 `"mod", and Queue takes only mode`,
		queueURL + "?mode=slow":                "one of fast, safe",
		queueURL + "?mode=fast&mode=safe":      "twice",
		queueURL + "?tls=false":                "--allow-plaintext-brokers",
		queueURL + "?tls=no":                   `"tls"`,
		queueURL + "?endpoint=https://a.test":  `"endpoint"`,
		"cloud://a/b?endpoint=http://a.test":   "--allow-plaintext-brokers",
		"cloud://a/b?endpoint=https://a.test":  "a private address",
		"cloud://a/b?endpoint=https://a.b/c":   "only a server",
		"cloud://a/b?endpoint=https://u:p@a.b": "only a server",
	} {
		d := queue
		if models.SchemeOf(address) == "cloud" {
			d = cloud
		}
		_, err := d.CheckURL(t.Context(), address)
		require.ErrorContains(t, err, cause, address)
		require.NotContains(t, err.Error(), "hunter2")
	}
	clean, err := queue.CheckURL(t.Context(), " QUEUE://127.0.0.1:1/orders?tls=true ")
	require.NoError(t, err)
	require.Equal(t, queueURL+"?tls=true", clean)
}

func TestAFormsValuesSurviveTheirURL(t *testing.T) {
	described := newDestination(t, new(scripted).kind(), broker.Config{AllowPlaintext: true}, egress.Config{}).Describe()
	values := map[string]string{"host": "[::1]:9092", "path": "a/b ?#%", "mode": "a&b=c", "tls": "false"}
	address, err := url.Parse(described.URL(func(name string) string { return values[name] }))
	require.NoError(t, err)
	read := map[string]string{}
	for _, field := range described.Fields {
		read[field.Name] = field.In(address)
	}
	require.Equal(t, values, read)
}

func TestAnEndpointKeepsItsClientUntilItsCredentialsChange(t *testing.T) {
	script := &scripted{}
	d := newDestination(t, script.kind(), broker.Config{}, egress.Config{})
	message := brokertest.Message(queueURL, password("first"))
	rig.Concurrently(20, func(int) { d.Send(t.Context(), message) })
	require.EqualValues(t, 1, script.opened.Load())

	message.Endpoint.Credentials.Auth = password("second")
	require.Equal(t, egress.OutcomeSuccess, d.Send(t.Context(), message).Outcome)
	require.EqualValues(t, 2, script.opened.Load())
	script.awaitClosed(t, 1)
}

func TestAFullPoolClosesAClientOnlyAfterItsAttempt(t *testing.T) {
	sending, finish := make(chan struct{}), make(chan struct{})
	script := &scripted{send: func(_ context.Context, target *broker.Target) error {
		if target.URL.Path == "/slow" {
			close(sending)
			<-finish
		}
		return nil
	}}
	d := newDestination(t, script.kind(), broker.Config{MaxClients: 2}, egress.Config{})
	slow := make(chan egress.Result)
	go func() { slow <- d.Send(t.Context(), brokertest.Message("queue://127.0.0.1:1/slow", nil)) }()
	<-sending
	for range 5 {
		d.Send(t.Context(), brokertest.Message(queueURL, nil))
	}
	script.awaitClosed(t, 3)
	close(finish)
	require.Equal(t, egress.OutcomeSuccess, (<-slow).Outcome)
	script.awaitClosed(t, 4)
}

func TestAFailureNamesItsCauseAndNoSecret(t *testing.T) {
	for _, c := range []struct {
		err     error
		outcome egress.Outcome
		message string
		clients int32
	}{
		{broker.Rejected("no\x00topic"), egress.OutcomeRejected, "the broker rejected the message: no␀topic", 1},
		{broker.TooLarge(9, 8), egress.OutcomeTooLarge, "the message is too large for the broker: it has 9 bytes, and the limit is 8", 1},
		{broker.Denied("hunter2 is wrong"), egress.OutcomeAuth, "access was denied: ******** is wrong", 2},
		{errors.New("read tcp 10.0.0.5:4711->10.0.0.6:1: reset"), egress.OutcomeConnection, "the message was not acknowledged: reset", 2},
	} {
		script := &scripted{send: func(context.Context, *broker.Target) error { return c.err }}
		d := newDestination(t, script.kind(), broker.Config{}, egress.Config{})
		message := brokertest.Message(queueURL, password("hunter2"))
		d.Send(t.Context(), message)
		result := d.Send(t.Context(), message)
		require.Equal(t, c.outcome, result.Outcome)
		require.Equal(t, c.message, result.Message)
		require.Equal(t, c.clients, script.opened.Load(), c.message)
	}
}

func TestAClientThatHangsOrPanicsFailsOnlyItsAttempt(t *testing.T) {
	script := &scripted{send: func(_ context.Context, target *broker.Target) error {
		if target.URL.Path == "/panics" {
			panic("a bad frame")
		}
		<-t.Context().Done()
		return nil
	}}
	d := newDestination(t, script.kind(), broker.Config{}, egress.Config{})
	require.Contains(t, d.Send(t.Context(), brokertest.Message("queue://127.0.0.1:1/panics", nil)).Message, "a bad frame")
	message := brokertest.Message(queueURL, nil)
	message.Timeout = 200 * time.Millisecond
	require.Equal(t, egress.OutcomeTimeout, d.Send(t.Context(), message).Outcome)
	testkit.Await(t, "the clients to close", func() bool { return script.closed.Load() == script.opened.Load() })
}

func TestTheGuardRefusesAnAdvertisedServerEvenIfTheClientHidesWhy(t *testing.T) {
	script := &scripted{send: func(ctx context.Context, target *broker.Target) error {
		_, _ = target.Dial(ctx, "tcp", "inside.example:9092")
		return errors.New("no servers are available")
	}}
	dialer := &brokertest.Dialer{}
	result := newDestination(t, script.kind(), broker.Config{}, egress.Config{Dialer: dialer}).Send(t.Context(), brokertest.Message(queueURL, nil))
	require.Equal(t, egress.OutcomeGuard, result.Outcome)
	require.NotContains(t, result.Message, "10.1.2.3")
	require.Zero(t, dialer.Dials.Load())
}

// get is a Send that asks for a URL, and takes only 200 for an acknowledgement.
func get(address string) func(context.Context, *broker.Target) error {
	return func(ctx context.Context, target *broker.Target) error {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
		if err != nil {
			return err
		}
		response, err := target.HTTPClient().Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return fmt.Errorf("status %d", response.StatusCode)
		}
		return nil
	}
}

func TestTLSChecksTheServerAndPresentsTheEndpointsCertificate(t *testing.T) {
	certFile, keyFile := testkit.SelfSigned(t)
	server := testkit.DemandCertificate(t, certFile, keyFile, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	certificate, err := os.ReadFile(certFile)
	require.NoError(t, err)
	key, err := os.ReadFile(keyFile)
	require.NoError(t, err)
	auth := &models.Auth{Type: models.AuthCertificate, Certificate: string(certificate), PrivateKey: string(key)}
	kind := (&scripted{send: get(server.URL)}).kind()

	untrusted := newDestination(t, kind, broker.Config{}, egress.Config{}).Send(t.Context(), brokertest.Message(queueURL, auth))
	require.Equal(t, egress.OutcomeTLS, untrusted.Outcome)
	require.Contains(t, untrusted.Message, "self-signed")

	trusting := newDestination(t, kind, broker.Config{}, egress.Config{CAFile: certFile})
	require.NotEqual(t, egress.OutcomeSuccess, trusting.Send(t.Context(), brokertest.Message(queueURL, nil)).Outcome)
	result := trusting.Send(t.Context(), brokertest.Message(queueURL, auth))
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
}

func TestHTTPNeedsTLSAndFollowsNoRedirect(t *testing.T) {
	server := httptest.NewServer(http.RedirectHandler("/elsewhere", http.StatusTemporaryRedirect))
	defer server.Close()
	kind := (&scripted{send: get(server.URL)}).kind()
	message := brokertest.Message(queueURL, nil)
	require.Contains(t, newDestination(t, kind, broker.Config{}, egress.Config{}).Send(t.Context(), message).Message, "without TLS")
	require.Contains(t, newDestination(t, kind, broker.Config{AllowPlaintext: true}, egress.Config{}).Send(t.Context(), message).Message, "status 307")
}

func TestARoleIsAssumedOnlyIfAllowedAndWithOurExternalID(t *testing.T) {
	var externalID string
	script := &scripted{send: func(_ context.Context, target *broker.Target) error {
		externalID = target.Auth.ExternalID
		return nil
	}}
	message := brokertest.Message(queueURL, &models.Auth{Type: models.AuthAWSRole, RoleARN: "arn", ExternalID: "another's"})
	require.Equal(t, egress.OutcomeAuth, newDestination(t, script.kind(), broker.Config{}, egress.Config{}).Send(t.Context(), message).Outcome)
	require.Zero(t, script.opened.Load())

	newDestination(t, script.kind(), broker.Config{AWSRoles: true}, egress.Config{}).Send(t.Context(), message)
	require.Equal(t, "postrider-"+message.Endpoint.OrgID.String(), externalID)
}
