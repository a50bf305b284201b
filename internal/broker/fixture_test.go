package broker_test

import (
	"context"
	"net/netip"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const queueURL = "queue://127.0.0.1:1/orders"

// scripted is a protocol whose Send the test writes. It counts its clients.
type scripted struct {
	send           func(context.Context, *broker.Target) error
	opened, closed atomic.Int32
}

func (s *scripted) kind() broker.Kind {
	return broker.Kind{
		Description: destination.Description{
			Scheme: "queue", Name: "Queue",
			Fields: []destination.Field{
				{Name: destination.FieldHost, Label: "Server", Example: "example.com:1"},
				{Name: destination.FieldPath, Label: "Topic", Example: "orders"},
				{Name: "mode", Label: "Mode", Optional: true, Choices: []string{"fast", "safe"}},
			},
			Auth: []models.AuthType{models.AuthPassword, models.AuthCertificate, models.AuthAWSRole},
		},
		Open: func(_ context.Context, target *broker.Target) (broker.Client, error) {
			s.opened.Add(1)
			return scriptedClient{s, target}, nil
		},
	}
}

func (s *scripted) cloudKind() broker.Kind {
	kind := s.kind()
	kind.Scheme = "cloud"
	kind.Cloud = true
	kind.NeedsAuth = true
	kind.Auth = []models.AuthType{models.AuthAWSKeys, models.AuthAWSRole}
	return kind
}

type scriptedClient struct {
	script *scripted
	target *broker.Target
}

func (c scriptedClient) Send(ctx context.Context, _ destination.Message) error {
	if c.script.send == nil {
		return nil
	}
	return c.script.send(ctx, c.target)
}

func (c scriptedClient) Close() { c.script.closed.Add(1) }

// privateNames resolves every name to a private address, and asks no name server.
type privateNames struct{}

func (privateNames) LookupNetIP(context.Context, string, string) ([]netip.Addr, error) {
	return []netip.Addr{netip.MustParseAddr("10.1.2.3")}, nil
}

// newDestination may reach loopback, and nothing else. Its network's dialer is a new one unless it is given.
func newDestination(t *testing.T, kind broker.Kind, config broker.Config, network egress.Config) destination.Destination {
	t.Helper()
	network.AllowNetworks = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	network.Resolver = privateNames{}
	if network.Dialer == nil {
		network.Dialer = &brokertest.Dialer{}
	}
	var err error
	config.Egress, err = egress.New(network)
	require.NoError(t, err)
	brokers := broker.New(config, kind)
	t.Cleanup(brokers.Close)
	return brokers.Destinations()[0]
}

func (s *scripted) awaitClosed(t *testing.T, n int32) {
	t.Helper()
	testkit.Await(t, "clients to close", func() bool { return s.closed.Load() == n })
}

func password(secret string) *models.Auth {
	return &models.Auth{Type: models.AuthPassword, Username: "acme", Password: secret}
}
