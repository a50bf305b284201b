package brokertest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

// Dialer counts connections, and makes none that leaves loopback.
type Dialer struct {
	// Silent replaces the server with one that reads everything and says nothing.
	Silent bool
	// Dials counts the calls, and Open the connections that are not closed.
	Dials, Open atomic.Int32
}

// DialContext implements [egress.Dialer].
func (d *Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	d.Dials.Add(1)
	conn, err := d.connect(ctx, network, address)
	if err != nil {
		return nil, err
	}
	d.Open.Add(1)
	return &countedConn{Conn: conn, closed: sync.OnceFunc(func() { d.Open.Add(-1) })}, nil
}

func (d *Dialer) connect(ctx context.Context, network, address string) (net.Conn, error) {
	if d.Silent {
		client, server := net.Pipe()
		go func() { _, _ = io.Copy(io.Discard, server) }()
		return client, nil
	}
	if parsed, err := netip.ParseAddrPort(address); err != nil || !parsed.Addr().IsLoopback() {
		return nil, fmt.Errorf("%s is not on loopback", address)
	}
	return new(net.Dialer).DialContext(ctx, network, address)
}

type countedConn struct {
	net.Conn
	closed func()
}

func (c *countedConn) Close() error {
	c.closed()
	return c.Conn.Close()
}

// noNames is a resolver that asks no name server.
type noNames struct{}

func (noNames) LookupNetIP(context.Context, string, string) ([]netip.Addr, error) {
	return nil, errors.New("tests resolve no names")
}

// loopback lets a client reach the tests' servers. dialer may be nil.
func loopback(dialer *Dialer) egress.Config {
	if dialer == nil {
		dialer = &Dialer{}
	}
	return egress.Config{AllowNetworks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, Dialer: dialer, Resolver: noNames{}}
}

func (s Server) destination(t *testing.T, network egress.Config, config broker.Config) destination.Destination {
	t.Helper()
	var err error
	config.Egress, err = egress.New(network)
	require.NoError(t, err)
	brokers := broker.New(config, s.Kind)
	t.Cleanup(brokers.Close)
	return brokers.Destinations()[0]
}

// Message returns a small message for a new endpoint.
func Message(url string, auth *models.Auth) destination.Message {
	return destination.Message{
		Endpoint: &models.Endpoint{ID: models.NewID(), OrgID: models.NewID(), URL: url, Credentials: models.Credentials{Auth: auth}},
		Header:   http.Header{"Content-Type": {"application/json"}}, Body: []byte(`{"i":0}`), Timeout: 10 * time.Second,
		DeliveryID: models.NewID(), Event: &models.Event{ID: models.NewID(), Type: testkit.EventType, Timestamp: time.Now(), CreatedAt: time.Now()},
	}
}

func (s Server) missing(t *testing.T) {
	place := s.NewQueue(t)
	if place.MissingURL == "" {
		t.Skip("this server has no missing places")
	}
	result := s.destination(t, loopback(nil), broker.Config{AllowPlaintext: true}).Send(t.Context(), Message(place.MissingURL, place.Auth))
	require.Equal(t, egress.OutcomeRejected, result.Outcome, result.Message)
}

func (s Server) wrongAuth(t *testing.T) {
	place := s.NewQueue(t)
	if place.WrongAuth == nil {
		t.Skip("this server checks no credentials")
	}
	result := s.destination(t, loopback(nil), broker.Config{AllowPlaintext: true}).Send(t.Context(), Message(place.URL, place.WrongAuth))
	require.Equal(t, egress.OutcomeAuth, result.Outcome, result.Message)
	require.Empty(t, place.Read())
}

func (s Server) guarded(t *testing.T) {
	place := s.NewQueue(t)
	dialer := &Dialer{}
	d := s.destination(t, egress.Config{Dialer: dialer, Resolver: noNames{}}, broker.Config{AllowPlaintext: true})
	_, err := d.CheckURL(t.Context(), place.URL)
	require.ErrorContains(t, err, "loopback")

	message := Message(place.URL, place.Auth)
	message.Timeout = 2 * time.Second
	result := d.Send(t.Context(), message)
	require.Equal(t, egress.OutcomeGuard, result.Outcome, result.Message)
	require.Zero(t, dialer.Dials.Load())
	require.Empty(t, place.Read())
}

func (s Server) needsTLS(t *testing.T) {
	place := s.NewQueue(t)
	dialer := &Dialer{}
	d := s.destination(t, loopback(dialer), broker.Config{})
	_, err := d.CheckURL(t.Context(), place.URL)
	require.ErrorContains(t, err, "--allow-plaintext-brokers")
	require.Contains(t, d.Send(t.Context(), Message(place.URL, place.Auth)).Message, "--allow-plaintext-brokers")
	require.Zero(t, dialer.Dials.Load())

	// The server has no TLS, and the client must not go on without it.
	message := Message(withTLS(t, place.URL), place.Auth)
	message.Timeout = 2 * time.Second
	require.NotEqual(t, egress.OutcomeSuccess, d.Send(t.Context(), message).Outcome)
	require.NotZero(t, dialer.Dials.Load())
	require.Empty(t, place.Read())
}

func withTLS(t *testing.T, plain string) string {
	t.Helper()
	address, err := url.Parse(plain)
	require.NoError(t, err)
	query := address.Query()
	query.Del(destination.FieldTLS)
	if query.Has(destination.FieldEndpoint) {
		server, err := url.Parse(query.Get(destination.FieldEndpoint))
		require.NoError(t, err)
		query.Set(destination.FieldEndpoint, "https://"+server.Host)
	}
	address.RawQuery = query.Encode()
	return address.String()
}

func (s Server) silent(t *testing.T) {
	place := s.NewQueue(t)
	dialer := &Dialer{Silent: true}
	message := Message(place.URL, place.Auth)
	message.Timeout = 500 * time.Millisecond
	result := s.destination(t, loopback(dialer), broker.Config{AllowPlaintext: true}).Send(t.Context(), message)
	require.Equal(t, egress.OutcomeTimeout, result.Outcome, result.Message)
	testkit.Await(t, "the connections to close", func() bool { return dialer.Open.Load() == 0 })
}

func (s Server) idle(t *testing.T) {
	place := s.NewQueue(t)
	dialer := &Dialer{}
	d := s.destination(t, loopback(dialer), broker.Config{AllowPlaintext: true, IdleTimeout: 50 * time.Millisecond})
	message := Message(place.URL, place.Auth)
	for range 2 {
		message.DeliveryID = models.NewID()
		before := dialer.Dials.Load()
		result := d.Send(t.Context(), message)
		require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
		require.Greater(t, dialer.Dials.Load(), before)
		testkit.Await(t, "the connections to close", func() bool { return dialer.Open.Load() == 0 })
	}
}
