// Package natstest runs a real NATS server with JetStream inside a test.
package natstest

import (
	"net/netip"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const patience = 30 * time.Second

// Server listens on loopback, and keeps its streams in files.
type Server struct {
	// Address is its host and port.
	Address string
	// JetStream is the test's own client. Start replaces it.
	JetStream jetstream.JetStream

	t       testing.TB
	options *server.Options
	running *server.Server
}

// New starts a server that lasts as long as the test. change, unless nil, edits its options first.
// If those have users, the test's own client is the first.
func New(t testing.TB, change func(*server.Options)) *Server {
	t.Helper()
	s := &Server{t: t, Address: testkit.FreeAddress(t)}
	address := netip.MustParseAddrPort(s.Address)
	s.options = &server.Options{Host: address.Addr().String(), Port: int(address.Port()), JetStream: true, StoreDir: t.TempDir(), NoSigs: true, NoLog: true}
	if change != nil {
		change(s.options)
	}
	s.Start()
	t.Cleanup(s.Stop)
	return s
}

// Start runs the server again after Stop.
func (s *Server) Start() {
	s.t.Helper()
	var err error
	s.running, err = server.NewServer(s.options.Clone())
	require.NoError(s.t, err)
	s.running.Start()
	require.True(s.t, s.running.ReadyForConnections(patience))
	options := []nats.Option{nats.InProcessServer(s.running), nats.NoReconnect()}
	if users := s.options.Users; len(users) > 0 {
		options = append(options, nats.UserInfo(users[0].Username, users[0].Password))
	}
	conn, err := nats.Connect("nats://"+s.Address, options...)
	require.NoError(s.t, err)
	s.JetStream, err = jetstream.New(conn, jetstream.WithDefaultTimeout(patience))
	require.NoError(s.t, err)
}

// Stop shuts the server down.
func (s *Server) Stop() {
	s.JetStream.Conn().Close()
	s.running.Shutdown()
	s.running.WaitForShutdown()
}

// NewStream makes a stream that has the subjects name.>.
func (s *Server) NewStream(name string) jetstream.Stream {
	s.t.Helper()
	stream, err := s.JetStream.CreateStream(s.t.Context(), jetstream.StreamConfig{Name: name, Subjects: []string{name + ".>"}})
	require.NoError(s.t, err)
	return stream
}

// Publish returns when a stream has the bodies.
func (s *Server) Publish(subject string, bodies ...string) {
	s.t.Helper()
	for _, body := range bodies {
		_, err := s.JetStream.Publish(s.t.Context(), subject, []byte(body))
		require.NoError(s.t, err)
	}
}

// URL names a subject, without TLS.
func (s *Server) URL(subject string) string {
	return "nats://" + s.Address + "/" + subject + "?tls=false"
}
