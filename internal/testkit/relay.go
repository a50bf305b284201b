package testkit

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// Relay forwards TCP connections on loopback, and fails on request as a network does.
type Relay struct {
	t       testing.TB
	address string
	running sync.WaitGroup
	sends   atomic.Int64

	mu        sync.Mutex
	target    string
	listener  net.Listener
	blackHole bool
	links     map[*link]struct{}
}

// link is a client's connection, and the one to the target that was made for it.
type link struct {
	client net.Conn
	// server is nil for a connection that came during a black hole.
	server net.Conn
	silent atomic.Bool
	// abandoned says that the client has closed a silent connection.
	abandoned atomic.Bool
}

// NewRelay starts a relay to target, a host:port.
func NewRelay(t testing.TB, target string) *Relay {
	t.Helper()
	r := &Relay{t: t, address: FreeAddress(t), target: target, links: map[*link]struct{}{}}
	r.Start()
	t.Cleanup(func() {
		r.Stop()
		r.running.Wait()
	})
	return r
}

// Address is the host:port that the relay listens on.
func (r *Relay) Address() string { return r.address }

// Sends counts the pieces that clients have sent. For small requests, one at a time, that is the round trips.
func (r *Relay) Sends() int64 { return r.sends.Load() }

// Retarget sends new connections to another address. Existing ones stay as they are.
func (r *Relay) Retarget(target string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.target = target
}

// Silence stops forwarding on the existing connections for good. Neither side learns of it, or of
// the other side's closing. New connections work.
func (r *Relay) Silence() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for l := range r.links {
		l.silent.Store(true)
	}
}

// BlackHole is Silence, and until Restore new connections are accepted and are silent for good too.
func (r *Relay) BlackHole() {
	r.mu.Lock()
	r.blackHole = true
	r.mu.Unlock()
	r.Silence()
}

// Restore ends a black hole: connections made from now on work.
func (r *Relay) Restore() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.blackHole = false
}

// Cut closes every connection, silent or not.
func (r *Relay) Cut() { r.cut(func(*link) bool { return true }) }

// CutAbandoned lets the target know of the silent connections that their clients have closed, as
// its TCP keepalive would in the end. Without it, repeated silences use up the target's connections.
func (r *Relay) CutAbandoned() { r.cut(func(l *link) bool { return l.abandoned.Load() }) }

func (r *Relay) cut(chosen func(*link) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for l := range r.links {
		if !chosen(l) {
			continue
		}
		delete(r.links, l)
		_ = l.client.Close()
		if l.server != nil {
			_ = l.server.Close()
		}
	}
}

// Stop closes every connection, and new ones are refused until Start.
func (r *Relay) Stop() {
	r.mu.Lock()
	if r.listener != nil {
		_ = r.listener.Close()
		r.listener = nil
	}
	r.mu.Unlock()
	r.Cut()
}

// Start listens again after Stop, on the same address.
func (r *Relay) Start() {
	r.t.Helper()
	listener, err := net.Listen("tcp", r.address)
	require.NoError(r.t, err)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.listener = listener
	r.running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			r.connect(listener, client)
		}
	})
}

// connect dials under the lock, which is quick on loopback, so that no fault misses a connection that is half made.
func (r *Relay) connect(from net.Listener, client net.Conn) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.listener != from {
		_ = client.Close()
		return
	}
	l := &link{client: client}
	l.silent.Store(r.blackHole)
	if !r.blackHole {
		server, err := net.DialTimeout("tcp", r.target, patience)
		if err != nil {
			_ = client.Close()
			return
		}
		l.server = server
		r.running.Go(func() { r.forward(l, server, client) })
	}
	r.links[l] = struct{}{}
	r.running.Go(func() {
		r.forward(l, client, l.server)
		l.abandoned.Store(true)
	})
}

// forward copies one direction of a link until its source ends. A silent link's bytes are dropped.
func (r *Relay) forward(l *link, from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if n > 0 && from == l.client {
			r.sends.Add(1)
		}
		if n > 0 && !l.silent.Load() {
			_, _ = to.Write(buffer[:n]) // if this fails, so does the other direction's read
		}
		if err != nil {
			break
		}
	}
	if !l.silent.Load() {
		r.cut(func(other *link) bool { return other == l })
	}
}
