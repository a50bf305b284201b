package postgresdb

import (
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// tick is the unit in which sockets age. Ticks are counted, and no clock is read, so that the time for which
// this process was frozen or starved is not held against the server.
const tick = time.Second

// sockets is every open socket to Postgres.
type sockets struct {
	mu   sync.Mutex
	open map[*socket]struct{}
}

// socket is a network connection that knows how long it has been waiting. pgx has no timeout for that.
type socket struct {
	net.Conn
	of *sockets

	// calls counts the reads and writes under way.
	calls atomic.Int32
	// waited is the ticks for which they have made no progress, and limit is how many are allowed.
	waited, limit atomic.Int64
	// quiet is the ticks since the server last sent anything.
	quiet atomic.Int64
	// state is what the server was when the session began.
	state atomic.Pointer[serverState]
	// dropped is why we closed the socket under its user.
	dropped atomic.Pointer[error]
}

// dialer wraps dial so that its sockets are tracked.
func (all *sockets) dialer(dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		s := &socket{Conn: conn, of: all}
		s.allow(Short.response)
		all.mu.Lock()
		defer all.mu.Unlock()
		all.open[s] = struct{}{}
		return s, nil
	}
}

func (all *sockets) list() []*socket {
	all.mu.Lock()
	defer all.mu.Unlock()
	return slices.Collect(maps.Keys(all.open))
}

// drop closes the chosen sockets, which fails the calls that wait on them.
func (all *sockets) drop(reason error, chosen func(*socket) bool) {
	for _, s := range all.list() {
		if chosen(s) {
			s.drop(reason)
		}
	}
}

// age adds a tick, and drops the sockets that have waited too long.
func (all *sockets) age() {
	found := false
	for _, s := range all.list() {
		s.quiet.Add(1)
		if s.calls.Load() > 0 && s.waited.Add(1) >= s.limit.Load() {
			s.drop(ErrSilent)
			found = true
		}
	}
	if found {
		// What cut one off has likely cut off the idle ones, and finding that out one by one would take minutes.
		all.drop(ErrSilent, func(s *socket) bool { return s.calls.Load() == 0 && s.quiet.Load() >= s.limit.Load() })
	}
}

// socketOf returns the socket under a connection of this package.
func socketOf(conn *pgx.Conn) *socket {
	under := conn.PgConn().Conn()
	if secure, ok := under.(*tls.Conn); ok {
		under = secure.NetConn()
	}
	s, _ := under.(*socket) // every host's settings have our dialer
	return s
}

func (s *socket) allow(wait time.Duration) { s.limit.Store(int64(wait / tick)) }

func (s *socket) Read(p []byte) (int, error) {
	s.begin()
	n, err := s.Conn.Read(p)
	if n > 0 {
		s.quiet.Store(0)
	}
	return n, s.end(err)
}

func (s *socket) Write(p []byte) (int, error) {
	s.begin()
	n, err := s.Conn.Write(p)
	return n, s.end(err)
}

func (s *socket) begin() {
	s.waited.Store(0)
	s.calls.Add(1)
}

func (s *socket) end(err error) error {
	s.calls.Add(-1)
	s.waited.Store(0)
	if reason := s.dropped.Load(); err != nil && reason != nil {
		return fmt.Errorf("%w: %w", *reason, err)
	}
	return err
}

func (s *socket) drop(reason error) {
	s.dropped.CompareAndSwap(nil, &reason)
	_ = s.Close() // its user may have closed it meanwhile
}

func (s *socket) isDropped() bool { return s.dropped.Load() != nil }

func (s *socket) Close() error {
	s.of.mu.Lock()
	delete(s.of.open, s)
	s.of.mu.Unlock()
	return s.Conn.Close()
}
