// Package temporalclient owns the connection to Temporal: how it is kept alive, whether it can work, which installation
// a workflow belongs to, and the checks of the cluster's set-up. Package worker runs the workflows over it.
package temporalclient

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	sdklog "go.temporal.io/sdk/log"
	"go.temporal.io/sdk/workflow"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
)

// CallTimeout bounds a call to Temporal. It is well within a lease's duration.
const CallTimeout = 5 * time.Second

const (
	// A silent connection is replaced after these two. Temporal hangs up on a client that pings more than every 10 s.
	keepAliveTime    = 11 * time.Second
	keepAliveTimeout = 4 * time.Second
)

// reconnect tries at least once a second, where the SDK would wait up to 10 s, and 20 s for a silent server.
var reconnect = grpc.ConnectParams{
	Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
	MinConnectTimeout: CallTimeout,
}

// Config says where Temporal is, and who connects.
type Config struct {
	// Address is host:port, or several with commas between them.
	Address           string
	Namespace, APIKey string
	TLS               *tls.Config
	// Installation tells this database's workflows from another's. It is the default organization's id.
	Installation uuid.UUID
	// Metrics may be nil.
	Metrics client.MetricsHandler
	Log     *slog.Logger
}

// Connection is a Temporal client that knows whether it can work.
type Connection struct {
	// Client is the SDK's own type, which a worker needs.
	Client    client.Client
	namespace string
	traffic   *traffic
}

// Dial returns a Connection that connects when it is first used, so that the API starts while Temporal is down.
func Dial(config Config) (*Connection, error) {
	target, resolvers, err := resolve(config.Address)
	if err != nil {
		return nil, err
	}
	c := &Connection{namespace: config.Namespace, traffic: &traffic{}}
	options := client.Options{
		HostPort: target, Namespace: config.Namespace, Identity: identity(config.Installation),
		Logger:             sdklog.NewStructuredLogger(slog.New(newLogFilter(config.Log.With("component", "temporal-sdk")))),
		MetricsHandler:     config.Metrics,
		ContextPropagators: []workflow.ContextPropagator{propagator{config.Installation}},
		ConnectionOptions: client.ConnectionOptions{
			TLS: config.TLS, KeepAliveTime: keepAliveTime, KeepAliveTimeout: keepAliveTimeout,
			DialOptions: append(resolvers, grpc.WithConnectParams(reconnect), grpc.WithChainUnaryInterceptor(c.traffic.intercept)),
		},
	}
	if config.APIKey != "" {
		options.Credentials = client.NewAPIKeyStaticCredentials(config.APIKey)
	}
	c.Client, err = client.NewLazyClient(options)
	if err != nil {
		return nil, fmt.Errorf("setting up the Temporal client: %w", err)
	}
	return c, nil
}

// Check returns nil if Temporal responds, and does not refuse this process's polls or starts.
func (c *Connection) Check(ctx context.Context) error {
	if _, err := DescribeNamespace(ctx, c.Client, c.namespace); err != nil {
		return err
	}
	return c.traffic.refusal()
}

// DescribeNamespace is how we ask whether Temporal is there. Every worker's key may make this call, and an expired one
// may not. Neither holds for gRPC's health check.
func DescribeNamespace(ctx context.Context, temporal client.Client, namespace string) (*workflowservice.DescribeNamespaceResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, CallTimeout)
	defer cancel()
	described, err := temporal.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: namespace})
	if err != nil {
		return nil, fmt.Errorf("looking up the namespace %s: %w", namespace, err)
	}
	return described, nil
}
