package embedded

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"

	"github.com/postrider-dev/postrider/internal/background"
)

// gate is the public port of a server that may be replaced. It is open only while the lease holds. An owner that is cut off
// from Postgres cannot learn that it was replaced, and its clients would otherwise stay with it. Temporal's own port
// closes only when the server stops.
type gate struct {
	listen, frontend netip.AddrPort
	running          sync.WaitGroup
	// shut closes the port and its connections. It is nil while they are closed.
	shut context.CancelFunc
}

// startGate forwards s.listen to the frontend until the server stops.
func (s *Server) startGate(ctx context.Context, frontend netip.AddrPort) error {
	g := &gate{listen: s.listen, frontend: frontend}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	var following sync.WaitGroup
	s.stops = append(s.stops, func() error {
		stop()
		following.Wait()
		g.running.Wait()
		return nil
	})
	if err := g.set(life, s.owner.holds()); err != nil {
		return err
	}
	following.Go(func() {
		for life.Err() == nil {
			if err := g.set(life, s.owner.holds()); err != nil {
				s.config.OnFailure(err)
				return
			}
			background.Sleep(life, retryInterval)
		}
	})
	return nil
}

func (g *gate) set(ctx context.Context, open bool) error {
	switch {
	case open && g.shut == nil:
		return g.open(ctx)
	case !open && g.shut != nil:
		g.shut()
		g.shut = nil
		g.running.Wait()
	}
	return nil
}

func (g *gate) open(ctx context.Context) error {
	listener, err := net.Listen("tcp", g.listen.String())
	if err != nil {
		return fmt.Errorf("--temporal-listen: %w", err)
	}
	ctx, g.shut = context.WithCancel(ctx)
	g.running.Go(func() {
		<-ctx.Done()
		_ = listener.Close()
	})
	g.running.Go(func() {
		for ctx.Err() == nil {
			client, err := listener.Accept()
			if err != nil {
				background.Sleep(ctx, retryInterval) // it is closed, or out of files for now
				continue
			}
			g.running.Go(func() { g.forward(ctx, client) })
		}
	})
	return nil
}

// forward copies both ways until either side or ctx ends.
func (g *gate) forward(ctx context.Context, client net.Conn) {
	defer client.Close()
	server, err := new(net.Dialer).DialContext(ctx, "tcp", g.frontend.String())
	if err != nil {
		return // the client connects again
	}
	defer server.Close()
	ctx, ended := context.WithCancel(ctx)
	defer ended()
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // the other side learns of a failure when it is closed
		ended()
	}
	g.running.Go(func() { pass(server, client) })
	g.running.Go(func() { pass(client, server) })
	<-ctx.Done()
}
