package nats

import (
	"context"
	"net"

	"github.com/nats-io/nats.go"
)

// opened is a dialer that has only one connection, which is open already. So the client can reach no other server.
type opened struct {
	conn net.Conn
	// skipTLS says that the connection has all the TLS that it is to have.
	skipTLS bool
}

func (o opened) Dial(_, _ string) (net.Conn, error) { return o.conn, nil }

func (o opened) SkipTLSHandshake() bool { return o.skipTLS }

// connectOver starts a client that neither dials nor reconnects. It closes the connection if that fails, or ctx ends first.
func connectOver(ctx context.Context, dialer opened, host string, options ...nats.Option) (*nats.Conn, error) {
	keep := context.AfterFunc(ctx, func() { _ = dialer.conn.Close() })
	defer keep()
	shared := []nats.Option{
		nats.Name(clientName), nats.SetCustomDialer(dialer), nats.SkipHostLookup(), nats.NoReconnect(), nats.IgnoreDiscoveredServers(),
		nats.FlusherTimeout(connectTimeout),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}), // the default one prints
	}
	conn, err := nats.Connect(scheme+"://"+host, append(shared, options...)...)
	if err != nil {
		_ = dialer.conn.Close()
		return nil, err
	}
	return conn, nil
}
