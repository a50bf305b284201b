package postgresdb

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/background"
)

const (
	probeInterval = time.Second
	probeTimeout  = 5 * time.Second
	// A socket that has heard from the server within this many ticks is alive, whatever became of the probe.
	recentTicks = 3
)

// serverState is what makes older connections useless when it changes.
type serverState struct {
	// started tells one server, and one run of it, from another.
	started  string
	readOnly bool
}

// view is the host to connect to, and how it is.
type view struct {
	host   int
	state  serverState
	silent bool
}

// probe prepares no statement, so it works through any pooler.
func probe(ctx context.Context, conn *pgx.Conn) (serverState, error) {
	const query = "SELECT extract(epoch FROM pg_postmaster_start_time())::text, current_setting('transaction_read_only')::boolean"
	s := socketOf(conn)
	s.allow(probeTimeout)
	results, err := conn.PgConn().Exec(ctx, query).ReadAll()
	if reason := s.dropped.Load(); reason != nil {
		return serverState{}, *reason // pgx may say only that the connection is closed
	}
	if err != nil {
		return serverState{}, err
	}
	if len(results) != 1 || len(results[0].Rows) != 1 {
		return serverState{}, errors.New("the server did not say when it started")
	}
	row := results[0].Rows[0]
	return serverState{started: string(row[0]), readOnly: string(row[1]) == "t"}, nil
}

// search tries the hosts in turn from the given one. It connects to the first that takes writes, or else to the first that responds.
func (c *Connector) search(ctx context.Context, from int) (*pgx.Conn, view, error) {
	var best *pgx.Conn
	var seen view
	var failures error
	for i := range c.hosts {
		host := (from + i) % len(c.hosts)
		conn, state, err := visit(ctx, c.hosts[host])
		if err != nil {
			failures = errors.Join(failures, err)
			continue
		}
		if best != nil && state.readOnly {
			Disconnect(conn)
			continue
		}
		if best != nil {
			Disconnect(best)
		}
		best = conn
		seen = view{host: host, state: state}
		if !state.readOnly {
			break
		}
	}
	if best == nil {
		return nil, view{}, failures
	}
	return best, seen, nil
}

func visit(ctx context.Context, host *pgx.ConnConfig) (*pgx.Conn, serverState, error) {
	conn, err := connect(ctx, host)
	if err != nil {
		return nil, serverState{}, err
	}
	state, err := probe(ctx, conn)
	if err != nil {
		Disconnect(conn)
		return nil, serverState{}, fmt.Errorf("%s took the login but ran no query, as a pooler with no free session does: %w", address(host), err)
	}
	return conn, state, nil
}

// watchdog probes the server on a connection of its own. After a failover every older connection is dead,
// and it drops them all at once, so that nobody has to find that out by waiting.
type watchdog struct {
	*Connector
	conn *pgx.Conn
	// troubleSince is zero while all is well.
	troubleSince time.Time
}

func (w *watchdog) run(ctx context.Context) {
	defer w.disconnect()
	for {
		background.Sleep(ctx, probeInterval)
		if ctx.Err() != nil {
			return
		}
		w.check(ctx)
	}
}

func (w *watchdog) disconnect() {
	if w.conn != nil {
		Disconnect(w.conn)
		w.conn = nil
	}
}

func (w *watchdog) check(ctx context.Context) {
	last := *w.view.Load()
	from := last.host
	doubted := w.doubted.Swap(false)
	if w.conn != nil {
		state, err := probe(ctx, w.conn)
		// A session can stay read-only when new ones no longer are, so only a new one can tell that it is over.
		if err == nil && state == last.state && !state.readOnly && !doubted {
			return
		}
		w.disconnect()
		if errors.Is(err, ErrSilent) {
			w.lose(ctx, err)
			from++
		}
	}
	conn, seen, err := w.search(ctx, from)
	if err != nil {
		w.lose(ctx, err)
		return
	}
	w.conn = conn
	w.adopt(ctx, last, seen)
}

// lose notes that the server cannot be reached. A refusal drops nothing: connections to a server
// that has stopped fail by themselves, and those to one that only refuses logins still work.
func (w *watchdog) lose(ctx context.Context, err error) {
	seen := *w.view.Load()
	seen.silent = timedOut(err)
	w.view.Store(&seen)
	if seen.silent {
		w.sockets.drop(ErrSilent, func(s *socket) bool { return s.quiet.Load() >= recentTicks })
	}
	w.report(ctx, err)
}

// adopt sends new connections to the server that was found, and drops those that were made to another.
func (w *watchdog) adopt(ctx context.Context, last, seen view) {
	w.view.Store(&seen)
	w.sockets.drop(errChanged, func(s *socket) bool {
		state := s.state.Load()
		return state != nil && *state != seen.state
	})
	switch {
	case seen.state.readOnly:
		w.report(ctx, ErrReadOnly)
	case !w.troubleSince.IsZero():
		w.config.Log.InfoContext(ctx, "the database is available again", "address", w.Address(), "after", time.Since(w.troubleSince).Round(time.Second))
		w.troubleSince = time.Time{}
	case seen.state.started != last.state.started:
		w.config.Log.WarnContext(ctx, "the database has restarted or failed over; reconnected", "address", w.Address())
	}
}

// report logs the beginning of an outage.
func (w *watchdog) report(ctx context.Context, err error) {
	if ctx.Err() != nil || !w.troubleSince.IsZero() {
		return
	}
	w.troubleSince = time.Now()
	w.config.Log.ErrorContext(ctx, "the database is unavailable; reconnecting until it is back", "address", w.Address(), "error", OneLine(err))
}
