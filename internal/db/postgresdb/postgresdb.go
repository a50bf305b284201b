// Package postgresdb owns every connection to Postgres, the embedded Temporal's included: the one reading of the
// settings, the choice of host, timeouts, poolers, and the watchdog that drops dead connections.
package postgresdb

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/postrider-dev/postrider/internal/background"
)

// Config says where Postgres is.
type Config struct {
	// URL is a URL or key=value pairs. The PG* variables fill in what it leaves out.
	URL string
	// Flag names the URL in errors. It defaults to --database-url.
	Flag string
	// Schema holds the installation's tables. If it is empty, the server's search_path decides.
	Schema string
	Log    *slog.Logger
}

// Connector makes connections to the host that takes writes, and drops those that have died. It is safe for concurrent use.
type Connector struct {
	config  Config
	hosts   []*pgx.ConnConfig
	pooling Pooling
	sockets sockets

	// view is what the watchdog last saw.
	view atomic.Pointer[view]
	// doubted is set when a new connection has seen something else.
	doubted atomic.Bool

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open connects once, finds out whether there is a pooler, and starts the watchdog.
// The error is a *SetupError if trying again cannot help.
func Open(ctx context.Context, config Config) (*Connector, error) {
	if err := checkSchema(config.Schema); err != nil {
		return nil, err
	}
	config.Flag = cmp.Or(config.Flag, "--database-url")
	hosts, err := parse(config.Flag, config.URL)
	if err != nil {
		return nil, err
	}
	c := &Connector{config: config, hosts: hosts, sockets: sockets{open: map[*socket]struct{}{}}}
	for _, host := range hosts {
		host.DialFunc = c.sockets.dialer(host.DialFunc)
	}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	c.stop = stop
	background.Every(life, tick, func(context.Context) { c.sockets.age() })

	conn, seen, err := c.search(ctx, 0)
	if err == nil {
		c.pooling, err = detectPooling(ctx, conn, hosts[seen.host])
	}
	if err != nil {
		c.Close()
		return nil, explain(config.Flag, err)
	}
	if c.pooling == TransactionPooling {
		for _, host := range hosts {
			prepareNothing(host)
		}
	}
	c.view.Store(&seen)
	w := &watchdog{Connector: c, conn: conn}
	c.running.Go(func() { w.run(life) })
	return c, nil
}

// Close stops the watchdog, and closes the connections that are still open.
func (c *Connector) Close() {
	c.stop()
	c.running.Wait()
	c.sockets.drop(net.ErrClosed, func(*socket) bool { return true })
}

// Pooling says what is between us and Postgres.
func (c *Connector) Pooling() Pooling { return c.pooling }

// Schema is Config.Schema.
func (c *Connector) Schema() string { return c.config.Schema }

// Installation tells this installation from others in the database. It is empty for the one in the default schema.
func (c *Connector) Installation() string {
	if c.config.Schema == "public" {
		return ""
	}
	return c.config.Schema
}

// Address is the host and port in use.
func (c *Connector) Address() string { return address(c.hosts[c.view.Load().host]) }

// WantsTLS reports whether the settings ask for TLS, if only where the server offers it.
func (c *Connector) WantsTLS() bool { return c.hosts[c.view.Load().host].TLSConfig != nil }

// Connect makes a connection outside any pool. Behind a pooler in transaction mode it has none of the session's settings.
func (c *Connector) Connect(ctx context.Context, session Session) (*pgx.Conn, error) {
	host, err := c.host()
	if err != nil {
		return nil, err
	}
	conn, err := connect(ctx, host)
	if err != nil {
		return nil, err
	}
	if err := c.setUp(ctx, conn, session); err != nil {
		return nil, err
	}
	return conn, nil
}

// host returns the settings for a new connection. While the server is silent it fails at once, so that callers do not pile up.
func (c *Connector) host() (*pgx.ConnConfig, error) {
	seen := c.view.Load()
	if seen.silent {
		return nil, ErrSilent
	}
	return c.hosts[seen.host], nil
}

// connect also bounds the lookup of the name, which pgx's own timeout leaves out.
func connect(ctx context.Context, host *pgx.ConnConfig) (*pgx.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*host.ConnectTimeout)
	defer cancel()
	return pgx.ConnectConfig(ctx, host)
}

// setUp prepares a new connection for use, and closes it if it cannot.
func (c *Connector) setUp(ctx context.Context, conn *pgx.Conn, session Session) error {
	state, err := probe(ctx, conn)
	if err == nil && c.pooling != TransactionPooling {
		_, err = conn.Exec(ctx, session.forConnection())
	}
	if err == nil && session.Admit != nil {
		err = session.Admit(ctx, conn)
	}
	if err != nil {
		Disconnect(conn)
		return fmt.Errorf("setting up a connection: %w", err)
	}
	s := socketOf(conn)
	s.allow(session.Limits.response)
	s.state.Store(&state)
	if state != c.view.Load().state {
		c.doubted.Store(true)
	}
	return nil
}

// Disconnect closes a connection without waiting for the server.
func Disconnect(conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = conn.Close(ctx) // it fails only if the connection has gone already
}

// Attend holds an otherwise idle connection, and calls notified for each notification. It returns as soon
// as the connection or ctx ends, and never returns nil.
func Attend(ctx context.Context, conn *pgx.Conn, notified func(payload string)) error {
	for {
		wait, cancel := context.WithTimeout(ctx, Short.response/3)
		notification, err := conn.WaitForNotification(wait)
		cancel()
		switch {
		case err == nil:
			notified(notification.Payload)
		case ctx.Err() == nil && timedOut(err):
			err = conn.Ping(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func timedOut(err error) bool {
	network, ok := errors.AsType[net.Error](err)
	return ok && network.Timeout() || pgconn.Timeout(err) || errors.Is(err, ErrSilent)
}
