package testkit

import (
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// listen starts a target, and returns its address and a function that accepts its next connection.
func listen(t *testing.T) (string, func() net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener.Addr().String(), func() net.Conn {
		conn, err := listener.Accept()
		require.NoError(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		return conn
	}
}

func dial(t *testing.T, relay *Relay) net.Conn {
	conn, err := net.Dial("tcp", relay.Address())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func send(t *testing.T, conn net.Conn) {
	_, err := conn.Write([]byte{1})
	require.NoError(t, err)
}

func receive(t *testing.T, conn net.Conn, limit time.Duration) error {
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(limit)))
	_, err := conn.Read(make([]byte, 1))
	return err
}

func requireForwarded(t *testing.T, client, server net.Conn) {
	t.Helper()
	send(t, client)
	require.NoError(t, receive(t, server, patience))
	send(t, server)
	require.NoError(t, receive(t, client, patience))
}

func requireSilent(t *testing.T, conn net.Conn) {
	t.Helper()
	require.ErrorIs(t, receive(t, conn, 50*time.Millisecond), os.ErrDeadlineExceeded)
}

func TestASilencedConnectionForwardsNeitherBytesNorItsEnd(t *testing.T) {
	t.Parallel()
	target, accept := listen(t)
	relay := NewRelay(t, target)
	client, server := dial(t, relay), accept()
	requireForwarded(t, client, server)

	relay.Silence()
	requireForwarded(t, dial(t, relay), accept())
	relay.CutAbandoned()
	send(t, client)
	send(t, server)
	requireSilent(t, client)
	require.NoError(t, client.Close())
	requireSilent(t, server)
	Await(t, "the server to learn of the end", func() bool {
		relay.CutAbandoned()
		return !os.IsTimeout(receive(t, server, time.Millisecond))
	})
}

func TestABlackHoleSwallowsNewConnectionsUntilRestored(t *testing.T) {
	t.Parallel()
	first, _ := listen(t)
	second, accept := listen(t)
	relay := NewRelay(t, first)
	relay.BlackHole()
	swallowed := dial(t, relay)
	Await(t, "the relay to accept", func() bool {
		relay.mu.Lock()
		defer relay.mu.Unlock()
		return len(relay.links) == 1
	})

	relay.Retarget(second)
	relay.Restore()
	send(t, swallowed)
	requireForwarded(t, dial(t, relay), accept())
	requireSilent(t, swallowed)
}

func TestAStoppedRelayClosesAndRefusesConnections(t *testing.T) {
	t.Parallel()
	target, accept := listen(t)
	relay := NewRelay(t, target)
	client, server := dial(t, relay), accept()
	relay.Stop()
	require.ErrorIs(t, receive(t, client, patience), io.EOF)
	require.ErrorIs(t, receive(t, server, patience), io.EOF)
	_, err := net.Dial("tcp", relay.Address())
	require.Error(t, err)

	relay.Start()
	requireForwarded(t, dial(t, relay), accept())
}
