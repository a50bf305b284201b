package pubsub_test

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cloud.google.com/go/pubsub/v2/apiv1/pubsubpb"
	"cloud.google.com/go/pubsub/v2/pstest"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/broker/cloudtest"
	"github.com/postrider-dev/postrider/internal/broker/pubsub"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/source/sourcetest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) {
	pstest.SetMinAckDeadline(time.Second)
	testkit.Main(m)
}

const email = "events@acme.example"

var privateKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// account returns a made-up service account's key, with some of its fields replaced.
func account(t *testing.T, changes map[string]string) *models.Auth {
	key, err := privateKey()
	require.NoError(t, err)
	fields := map[string]string{
		"type": "service_account", "client_email": email,
		"private_key": string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
	}
	for name, value := range changes {
		fields[name] = value
	}
	file, err := json.Marshal(fields)
	require.NoError(t, err)
	return &models.Auth{Type: models.AuthServiceAccount, Credentials: string(file)}
}

// server is Google's emulator for tests. It keeps everything in memory, so a relay makes its outages.
type server struct {
	*testkit.Relay
	fake *pstest.Server
}

func newServer(t *testing.T, options ...pstest.ServerReactorOption) server {
	fake := pstest.NewServerWithAddress("127.0.0.1:0", options...)
	t.Cleanup(func() { require.NoError(t, fake.Close()) })
	return server{Relay: testkit.NewRelay(t, fake.Addr), fake: fake}
}

func (s server) url(name string) string {
	return "pubsub://acme/" + name + "?endpoint=http://" + s.Address()
}

// create makes a topic and an ordered subscription with the same new name.
func (s server) create(t *testing.T) (name, topic, subscription string) {
	name = "t" + uuid.NewString()
	topic, subscription = "projects/acme/topics/"+name, "projects/acme/subscriptions/"+name
	_, err := s.fake.GServer.CreateTopic(t.Context(), &pubsubpb.Topic{Name: topic})
	require.NoError(t, err)
	_, err = s.fake.GServer.CreateSubscription(t.Context(),
		&pubsubpb.Subscription{Name: subscription, Topic: topic, AckDeadlineSeconds: 2, EnableMessageOrdering: true})
	require.NoError(t, err)
	return name, topic, subscription
}

func (s server) newTopic(t *testing.T) brokertest.Queue {
	name, _, _ := s.create(t)
	s.fake.ClearMessages()
	read := 0
	return brokertest.Queue{URL: s.url(name), MissingURL: s.url("missing"), Auth: account(t, nil), Read: func() []brokertest.Received {
		var all []brokertest.Received
		for _, message := range s.fake.Messages()[read:] {
			all = append(all, brokertest.Received{Body: message.Data, Attributes: message.Attributes, Key: message.OrderingKey})
			read++
		}
		return all
	}}
}

func TestDestination(t *testing.T) {
	s := newServer(t)
	brokertest.Run(t, brokertest.Server{Kind: pubsub.Destination, NewQueue: s.newTopic, Stop: s.Stop, Start: s.Start, Keyed: true})
}

func TestSource(t *testing.T) {
	s := newServer(t)
	sourcetest.Run(t, pubsub.Source, func(t *testing.T) sourcetest.Queue {
		name, topic, _ := s.create(t)
		return sourcetest.Queue{URL: s.url(name), Stop: s.Stop, Start: s.Start, Send: func(messages ...source.Message) {
			for _, message := range messages {
				s.fake.PublishOrdered(topic, message.Body, message.Headers, "key")
			}
		}}
	})
}

// Google holds a pull for longer than a reader waits, which the emulator does not.
func TestAPullThatTimesOutIsAnErrorOnlyIfTheSubscriptionCannotBeFound(t *testing.T) {
	s := newServer(t, pstest.WithErrorInjection("Pull", codes.DeadlineExceeded, "nothing came"))
	name, _, subscription := s.create(t)
	sources, err := source.Parse([]string{s.url(name)}, pubsub.Source)
	require.NoError(t, err)
	reader, err := sources[0].Broker.Open(t.Context())
	require.NoError(t, err)
	defer reader.Close()
	messages, err := reader.Fetch(t.Context())
	require.NoError(t, err)
	require.Empty(t, messages)

	_, err = s.fake.GServer.DeleteSubscription(t.Context(), &pubsubpb.DeleteSubscriptionRequest{Subscription: subscription})
	require.NoError(t, err)
	_, err = reader.Fetch(t.Context())
	require.ErrorContains(t, err, "finding the subscription")
}

// publisher is a server with TLS, which notes the token that it is sent.
type publisher struct {
	pubsubpb.UnimplementedPublisherServer
	url, caFile string
	refusal     error
	token       atomic.Pointer[string]
}

func newPublisher(t *testing.T, refusal error) *publisher {
	certFile, keyFile := testkit.SelfSigned(t)
	secure, err := credentials.NewServerTLSFromFile(certFile, keyFile)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &publisher{url: "pubsub://acme/orders?endpoint=https://" + listener.Addr().String(), caFile: certFile, refusal: refusal}
	server := grpc.NewServer(grpc.Creds(secure))
	pubsubpb.RegisterPublisherServer(server, p)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return p
}

func (p *publisher) Publish(ctx context.Context, _ *pubsubpb.PublishRequest) (*pubsubpb.PublishResponse, error) {
	p.token.Store(new(strings.Join(metadata.ValueFromIncomingContext(ctx, "authorization"), "")))
	return &pubsubpb.PublishResponse{MessageIds: []string{"1"}}, p.refusal
}

func TestTheTokenIsSignedWithTheKeyAndNoServerIsAskedForIt(t *testing.T) {
	p := newPublisher(t, nil)
	other := cloudtest.NewStub(t, cloudtest.Always(http.StatusOK, "{}"))
	auth := account(t, map[string]string{"token_uri": other.URL, "auth_uri": other.URL, "service_account_impersonation_url": other.URL})
	result := cloudtest.Open(t, pubsub.Destination, p.caFile).Send(t.Context(), brokertest.Message(p.url, auth))
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
	require.Empty(t, other.Requests())

	token := strings.TrimPrefix(*p.token.Load(), "Bearer ")
	key, err := privateKey()
	require.NoError(t, err)
	signed, err := jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.RS256})
	require.NoError(t, err)
	var claims jwt.Claims
	require.NoError(t, signed.Claims(&key.PublicKey, &claims))
	require.Equal(t, email, claims.Issuer)
	require.Equal(t, jwt.Audience{"https://pubsub.googleapis.com/"}, claims.Audience)
}

func TestAnUntrustedServerGetsNoToken(t *testing.T) {
	p := newPublisher(t, nil)
	result := cloudtest.Open(t, pubsub.Destination, "").Send(t.Context(), brokertest.Message(p.url, account(t, nil)))
	require.Equal(t, egress.OutcomeTLS, result.Outcome, result.Message)
	require.Contains(t, result.Message, "self-signed")
	require.Nil(t, p.token.Load())
}

func TestARefusalNamesItsCause(t *testing.T) {
	for want, refusal := range map[egress.Outcome]error{
		egress.OutcomeAuth:     status.Error(codes.PermissionDenied, "User not authorized to perform this action."),
		egress.OutcomeTooLarge: status.Error(codes.InvalidArgument, "Request payload size exceeds the limit: 10485760 bytes."),
		egress.OutcomeRejected: status.Error(codes.ResourceExhausted, "Quota exceeded."),
	} {
		p := newPublisher(t, refusal)
		result := cloudtest.Open(t, pubsub.Destination, p.caFile).Send(t.Context(), brokertest.Message(p.url, account(t, nil)))
		require.Equal(t, want, result.Outcome, result.Message)
	}
}

// The injected resolver finds nothing, so nothing is dialed.
func TestGooglesOwnNameGoesThroughTheGuard(t *testing.T) {
	d := cloudtest.Open(t, pubsub.Destination, "")
	result := d.Send(t.Context(), brokertest.Message("pubsub://acme/orders", account(t, nil)))
	require.Equal(t, egress.OutcomeDNS, result.Outcome, result.Message)
	require.Contains(t, d.Names.Asked()[0], "pubsub.googleapis.com")
}

func TestOnlyAServiceAccountsKeyIsAccepted(t *testing.T) {
	d := cloudtest.Open(t, pubsub.Destination, "")
	require.NoError(t, d.CheckAuth(*account(t, nil)))
	for _, kind := range []string{"external_account", "impersonated_service_account", "authorized_user", "gdch_service_account", ""} {
		require.ErrorContains(t, d.CheckAuth(*account(t, map[string]string{"type": kind})), `"service_account"`)
	}
	require.ErrorContains(t, d.CheckAuth(*account(t, map[string]string{"client_email": ""})), "client_email")
	require.ErrorContains(t, d.CheckAuth(*account(t, map[string]string{"private_key": "key.pem"})), "private_key")
	require.ErrorContains(t, d.CheckAuth(models.Auth{Type: models.AuthServiceAccount, Credentials: "key.json"}), "JSON key")
}

func TestURLsAreChecked(t *testing.T) {
	cloudtest.Open(t, pubsub.Destination, "").Refuses(t, map[string]string{
		"pubsub://acme/topics/orders": "pubsub://acme-prod/orders",
		"pubsub://acme:8085/orders":   "project's id",
	})
	_, err := source.Parse([]string{"pubsub://user:hunter2@acme/orders"}, pubsub.Source)
	require.ErrorContains(t, err, "GOOGLE_APPLICATION_CREDENTIALS")
}
