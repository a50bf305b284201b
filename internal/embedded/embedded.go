// Package embedded owns the Temporal server and Web UI that run inside this process. It takes
// minutes to compile, so only cmd/postrider imports it.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/common/testing/freeport"
	"go.temporal.io/server/schema/sqlite"
	"go.temporal.io/server/temporal"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	// Namespace is the one namespace of the embedded server.
	Namespace   = "default"
	clusterName = "active"
	// historyRetention exceeds the longest wait of any built-in schedule, so that a
	// terminated workflow is still known when its delivery comes due.
	historyRetention = 7 * 24 * time.Hour
	// historyShards is part of the stored format: Temporal cannot change it later.
	historyShards = 4
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// Config says where the server listens and keeps its state.
type Config struct {
	// Listen and UIListen are host:port. Port 0 takes a free one.
	Listen, UIListen string
	// Postgres holds the state. If it is nil, the state is in SQLite files in Dir.
	Postgres *postgresdb.Connector
	Dir      string
	// Standalone says that the server is for other processes, and so belongs to no installation.
	Standalone bool
	// OnFailure is called if another process has taken the database over. The server must then be stopped.
	OnFailure func(error)
	// Keywords are the custom search attributes. Their order is part of the stored format.
	Keywords []string
	// Untuned keeps Temporal's own settings and statement handling, for the benchmark to compare with.
	Untuned bool
	Log     *slog.Logger
}

// Server is a running Temporal server with its Web UI.
type Server struct {
	// Address and UIAddress are where this machine reaches them.
	Address, UIAddress netip.AddrPort
	log                *logger
	stops              []func() error
}

// Start returns once the server and the Web UI accept connections.
func Start(ctx context.Context, c Config) (*Server, error) {
	s := &Server{log: newLogger(c.Log)}
	if err := s.start(ctx, c); err != nil {
		return nil, errors.Join(err, s.Stop())
	}
	return s, nil
}

func (s *Server) start(ctx context.Context, c Config) error {
	// Checked here, because both servers end the process when they cannot listen.
	listen, err := checkFree("--temporal-listen", c.Listen)
	if err != nil {
		return err
	}
	uiListen, err := checkFree("--ui-listen", c.UIListen)
	if err != nil {
		return err
	}
	if uiListen == listen {
		return errors.New("--ui-listen and --temporal-listen need different ports")
	}
	s.Address = reachable(listen)
	s.UIAddress = reachable(uiListen)

	prepare := s.prepareSQLite
	if c.Postgres != nil {
		prepare = s.preparePostgres
	}
	executions, visibility, err := prepare(ctx, c)
	if err != nil {
		return err
	}
	if err := createNamespace(executions, c.Keywords); err != nil {
		return fmt.Errorf("creating Temporal's namespace: %w", err)
	}
	serverConfig, hosts := s.configure(listen, executions, visibility)
	server, err := temporal.NewServer(
		temporal.WithConfig(serverConfig), temporal.ForServices(temporal.DefaultServices), temporal.WithStaticHosts(hosts),
		temporal.WithDynamicConfigClient(settings(c.Untuned)), temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithLogger(s.log), temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
	)
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return fmt.Errorf("starting Temporal: %w", err)
	}
	s.stops = append(s.stops, server.Stop)
	return s.startUI(ctx, uiListen)
}

// Stop stops the Web UI and the server.
func (s *Server) Stop() error {
	s.log.stopping.Store(true)
	var err error
	for i := len(s.stops) - 1; i >= 0; i-- {
		err = errors.Join(err, s.stops[i]())
	}
	return err
}

func (s *Server) configure(listen netip.AddrPort, executions, visibility *config.SQL) (*config.Config, map[primitives.ServiceName]static.Hosts) {
	services := map[string]config.Service{}
	hosts := map[primitives.ServiceName]static.Hosts{}
	for _, name := range temporal.DefaultServices {
		address := listen
		if name != string(primitives.FrontendService) {
			address = netip.AddrPortFrom(loopback, freePort())
		}
		services[name] = config.Service{RPC: config.RPC{BindOnIP: address.Addr().String(), GRPCPort: int(address.Port())}}
		hosts[primitives.ServiceName(name)] = static.SingleLocalHost(reachable(address).String())
	}
	return &config.Config{
		Global: config.Global{Membership: config.Membership{BroadcastAddress: loopback.String()}},
		Persistence: config.Persistence{
			DefaultStore: "executions", VisibilityStore: "visibility", NumHistoryShards: historyShards,
			DataStores: map[string]config.DataStore{"executions": {SQL: executions}, "visibility": {SQL: visibility}},
		},
		ClusterMetadata: &cluster.Config{
			FailoverVersionIncrement: 10, MasterClusterName: clusterName, CurrentClusterName: clusterName,
			ClusterInformation: map[string]cluster.ClusterInformation{
				clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: s.Address.String()},
			},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
		Services:            services,
		PublicClient:        config.PublicClient{HostPort: s.Address.String()},
	}, hosts
}

// createNamespace writes to the store before the server starts, so that no worker ever finds
// the namespace missing. The helper is in Temporal's SQLite package but serves Postgres too.
func createNamespace(executions *config.SQL, keywords []string) error {
	namespace, err := sqlite.NewNamespaceConfig(clusterName, Namespace, false, nil)
	if err != nil {
		return err
	}
	namespace.Detail.Config.Retention = durationpb.New(historyRetention)
	for i, keyword := range keywords {
		namespace.Detail.Config.CustomSearchAttributeAliases[fmt.Sprintf("Keyword%02d", i+1)] = keyword
	}
	return sqlite.CreateNamespaces(executions, namespace)
}

// freePort returns a loopback port that the system will not hand out again for a while.
func freePort() uint16 { return uint16(freeport.MustGetFreePort()) }

func checkFree(flag, address string) (netip.AddrPort, error) {
	asked, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%s: %w", flag, err)
	}
	if asked.IP == nil {
		asked.IP = net.IPv4zero
	}
	if asked.Port == 0 {
		asked.Port = int(freePort())
	}
	listener, err := net.ListenTCP("tcp", asked)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%s: %w; choose another address", flag, err)
	}
	return netip.AddrPortFrom(asked.AddrPort().Addr().Unmap(), uint16(asked.Port)), listener.Close()
}

func reachable(listen netip.AddrPort) netip.AddrPort {
	if listen.Addr().IsUnspecified() {
		return netip.AddrPortFrom(loopback, listen.Port())
	}
	return listen
}
