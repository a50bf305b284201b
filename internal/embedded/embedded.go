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
	"sync/atomic"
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
	// Standby makes Start wait while another process runs a server on the same Postgres.
	Standby bool
	// OnFailure is called if the server must be stopped: with ErrReplaced, if another process has taken the database over.
	OnFailure func(error)
	// Keywords are the custom search attributes. Their order is part of the stored format.
	Keywords []string
	// Untuned keeps Temporal's own settings and statement handling, for the benchmark to compare with.
	Untuned bool
	Log     *slog.Logger
}

// Server is a Temporal server with its Web UI.
type Server struct {
	// Address and UIAddress are where this machine reaches them.
	Address, UIAddress netip.AddrPort
	listen, uiListen   netip.AddrPort
	config             Config
	log                *logger
	// owner is nil on SQLite.
	owner   *owner
	started atomic.Bool
	stops   []func() error
}

// New checks the settings, and returns a server that can be started once.
func New(c Config) (*Server, error) {
	// Checked here, because both servers end the process when they cannot listen.
	listen, err := checkFree("--temporal-listen", c.Listen)
	if err != nil {
		return nil, err
	}
	uiListen, err := checkFree("--ui-listen", c.UIListen)
	if err != nil {
		return nil, err
	}
	if uiListen == listen {
		return nil, errors.New("--ui-listen and --temporal-listen need different ports")
	}
	s := &Server{Address: reachable(listen), UIAddress: reachable(uiListen), listen: listen, uiListen: uiListen, config: c, log: newLogger(c.Log)}
	if c.Postgres == nil {
		return s, nil
	}
	if c.Postgres.Pooling() == postgresdb.TransactionPooling {
		return nil, postgresdb.ErrNoSessions
	}
	s.owner = newOwner(c)
	return s, nil
}

// Start returns once the server and the Web UI accept connections. A standby first waits until it is the owner.
func (s *Server) Start(ctx context.Context) error {
	if s.config.Standby {
		if err := s.owner.standBy(ctx, s.config); err != nil {
			return err
		}
	}
	err := s.start(ctx, s.config)
	if err == nil {
		s.started.Store(true)
		return nil
	}
	// A start that failed along with the lock may succeed another time.
	if s.config.Standby && s.owner.leased.Load() && !s.owner.holds() {
		err = fmt.Errorf("%w: %w", ErrReplaced, err)
	}
	return errors.Join(err, s.Stop())
}

// Started reports whether Start has succeeded.
func (s *Server) Started() bool { return s.started.Load() }

// Owns reports whether the server runs, and is known to be the only one on its database.
func (s *Server) Owns() bool {
	return s.Started() && !s.log.stopping.Load() && (s.owner == nil || s.owner.holds())
}

// SeesOwner reports whether this process stands by for another that shows signs of life.
func (s *Server) SeesOwner() bool { return s.owner != nil && s.owner.seesOwner.Load() }

func (s *Server) start(ctx context.Context, c Config) error {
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
	frontend := s.listen
	if c.Standby {
		frontend = netip.AddrPortFrom(loopback, freePort())
	}
	serverConfig, hosts := s.configure(frontend, executions, visibility)
	server, err := temporal.NewServer(
		temporal.WithConfig(serverConfig), temporal.ForServices(temporal.DefaultServices), temporal.WithStaticHosts(hosts),
		temporal.WithDynamicConfigClient(settings(c.Untuned)), temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithLogger(s.log), temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithChainedFrontendGrpcInterceptors(s.holdCalls),
	)
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return fmt.Errorf("starting Temporal: %w", err)
	}
	s.stops = append(s.stops, server.Stop)
	if c.Standby {
		if err := s.startGate(ctx, frontend); err != nil {
			return err
		}
	}
	// A standby's port may have been taken while it waited.
	if _, err := checkFree("--ui-listen", s.uiListen.String()); err != nil {
		return err
	}
	return s.startUI(ctx, s.uiListen)
}

// Stop stops the Web UI and the server, and then gives up the lock. It may not be called during Start.
func (s *Server) Stop() error {
	s.log.stopping.Store(true)
	var err error
	for i := len(s.stops) - 1; i >= 0; i-- {
		err = errors.Join(err, s.stops[i]())
	}
	s.stops = nil
	if s.owner != nil {
		s.owner.unlock()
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
		// Temporal allows its start twice MaxJoinDuration. Its own 15 s are too few on a busy machine.
		Global: config.Global{Membership: config.Membership{BroadcastAddress: loopback.String(), MaxJoinDuration: 30 * time.Second}},
		Persistence: config.Persistence{
			DefaultStore: "executions", VisibilityStore: "visibility", NumHistoryShards: historyShards,
			DataStores: map[string]config.DataStore{"executions": {SQL: executions}, "visibility": {SQL: visibility}},
		},
		ClusterMetadata: &cluster.Config{
			FailoverVersionIncrement: 10, MasterClusterName: clusterName, CurrentClusterName: clusterName,
			ClusterInformation: map[string]cluster.ClusterInformation{
				clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: reachable(listen).String()},
			},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
		Services:            services,
		PublicClient:        config.PublicClient{HostPort: reachable(listen).String()},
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
