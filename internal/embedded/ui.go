package embedded

import (
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/temporalio/ui-server/v2/server"
	"github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/server_options"
)

func (s *Server) startUI(ctx context.Context, listen netip.AddrPort) error {
	host := listen.Addr().String()
	if listen.Addr().Is6() {
		host = "[" + host + "]"
	}
	ui := server.NewServer(server_options.WithConfigProvider(&config.Config{
		Host: host, Port: int(listen.Port()), TemporalGRPCAddress: s.Address.String(), DefaultNamespace: Namespace,
		EnableUI: true, HideLogs: true, DisableNewsFetch: true,
		CORS: config.CORS{CookieInsecure: true}, // it is served over plain HTTP
	}))
	stopped := make(chan error, 1)
	go func() { stopped <- ui.Start() }()
	s.stops = append(s.stops, func() error {
		ui.Stop()
		return nil
	})
	for {
		if conn, err := net.Dial("tcp", s.UIAddress.String()); err == nil {
			return conn.Close()
		}
		select {
		case err := <-stopped:
			return err
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(5 * time.Millisecond):
		}
	}
}
