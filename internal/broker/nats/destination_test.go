package nats_test

import (
	"bufio"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/broker/nats"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
	"github.com/postrider-dev/postrider/models"
)

func password(user, secret string) *models.Auth {
	return &models.Auth{Type: models.AuthPassword, Username: user, Password: secret}
}

func TestDestinationConforms(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, func(o *server.Options) {
		o.Users = []*server.User{{Username: "shop", Password: "right-password"}}
		o.MaxPayload = 256 << 10
	})
	newQueue := func(t *testing.T) brokertest.Queue {
		name := uuid.NewString()
		s.NewStream(name)
		next := uint64(1)
		read := func() (received []brokertest.Received) {
			stream, err := s.JetStream.Stream(t.Context(), name)
			require.NoError(t, err)
			for ; next <= stream.CachedInfo().State.LastSeq; next++ {
				message, err := stream.GetMsg(t.Context(), next)
				require.NoError(t, err)
				attributes := map[string]string{}
				for name := range message.Header {
					attributes[strings.ToLower(name)] = message.Header.Get(name)
				}
				received = append(received, brokertest.Received{Body: message.Data, Attributes: attributes, Key: attributes["postrider-ordering-key"]})
			}
			return received
		}
		return brokertest.Queue{
			URL: s.URL(name + ".hooks"), Auth: password("shop", "right-password"), Read: read,
			MissingURL: s.URL("nowhere"), WrongAuth: password("shop", "wrong-password"),
		}
	}
	brokertest.Run(t, brokertest.Server{Kind: nats.Destination, NewQueue: newQueue, Stop: s.Stop, Start: s.Start, TooLarge: 300 << 10, Keyed: true, Deduplicates: true})
}

func newDestination(t *testing.T, caFile string) destination.Destination {
	sender, err := egress.New(egress.Config{AllowNetworks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, CAFile: caFile})
	require.NoError(t, err)
	t.Cleanup(sender.Close)
	brokers := broker.New(broker.Config{Egress: sender, AllowPlaintext: true}, nats.Destination)
	t.Cleanup(brokers.Close)
	return brokers.Destinations()[0]
}

func send(t *testing.T, to destination.Destination, url string, auth *models.Auth) destination.Result {
	endpoint := &models.Endpoint{ID: uuid.New(), URL: url, Credentials: models.Credentials{Auth: auth}}
	return to.Send(t.Context(), destination.Message{
		Endpoint: endpoint, Body: []byte(`{"hello":"world"}`), Timeout: 30 * time.Second, DeliveryID: uuid.New(), Event: &models.Event{},
	})
}

func TestADestinationVerifiesItsServer(t *testing.T) {
	t.Parallel()
	s, certFile := newTLSServer(t)
	url := "nats://" + s.Address + "/" + subject
	require.Equal(t, egress.OutcomeTLS, send(t, newDestination(t, ""), url, nil).Outcome)
	result := send(t, newDestination(t, certFile), url, nil)
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)

	plain := natstest.New(t, nil)
	plain.NewStream("shop")
	result = send(t, newDestination(t, certFile), "nats://"+plain.Address+"/"+subject, nil)
	require.Equal(t, egress.OutcomeTLS, result.Outcome, result.Message)
}

func TestRefusalsNameTheirCause(t *testing.T) {
	t.Parallel()
	s := natstest.New(t, func(o *server.Options) {
		mute := &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{">"}}}
		o.Users = []*server.User{{Username: "shop", Password: "right-password"}, {Username: "mute", Password: "right-password", Permissions: mute}}
	})
	_, err := s.JetStream.CreateStream(t.Context(), jetstream.StreamConfig{Name: "shop", Subjects: []string{subject}, MaxMsgSize: 10})
	require.NoError(t, err)
	to := newDestination(t, "")
	require.Equal(t, egress.OutcomeTooLarge, send(t, to, s.URL(subject), password("shop", "right-password")).Outcome)
	result := send(t, to, s.URL(subject), password("mute", "right-password"))
	require.Equal(t, egress.OutcomeAuth, result.Outcome)
	require.Contains(t, result.Message, "Permissions Violation")

	for _, bad := range []string{"shop.*", "shop.>", "$JS.API.INFO", "a..b", "a%20b"} {
		_, err := to.CheckURL(t.Context(), s.URL(bad))
		require.ErrorContains(t, err, "subject", bad)
	}
	require.ErrorContains(t, to.CheckAuth(models.Auth{Type: models.AuthNATSCredentials, Credentials: "user.creds"}), "the text of a .creds file")
}

func TestAMalformedResponseFailsOnlyItsAttempt(t *testing.T) {
	t.Parallel()
	for _, response := range []string{
		"MSG a 1 999999999999999999\r\nx",
		"msg\ta\t1\t999999999999999999\r 1\nx",
		"HMSG a 1 14 14\r\nNATS/1.0 5\r\n\r\n\r\n",
		"HMSG a 1 10 16\r\nNATS/1.0 503\r\n\r\n\r\n",
		"INFO " + strings.Repeat("x", 1<<16),
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		var serving sync.WaitGroup
		serving.Go(func() { respondToPublish(listener, response) })
		result := send(t, newDestination(t, ""), "nats://"+listener.Addr().String()+"/a?tls=false", nil)
		require.NoError(t, listener.Close())
		serving.Wait()
		require.Contains(t, result.Message, "not that of NATS JetStream")
	}
}

// respondToPublish is a server for one connection.
func respondToPublish(listener net.Listener, response string) {
	conn, err := listener.Accept()
	if err != nil {
		return
	}
	defer conn.Close()
	_, _ = io.WriteString(conn, `INFO {"headers":true,"proto":1,"max_payload":1000000}`+"\r\n")
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		switch operation, _, _ := strings.Cut(lines.Text(), " "); operation {
		case "PING":
			_, _ = io.WriteString(conn, "PONG\r\n")
		case "HPUB":
			_, _ = io.WriteString(conn, response)
		}
	}
}
