package temporalclient

import (
	"context"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
)

const (
	// maxResponseBytes is what Temporal's own Web UI server accepts.
	maxResponseBytes = 64 << 20
	// roundRobin keeps connecting to all of Temporal's addresses and calls those that respond, as the SDK does.
	roundRobin = `{"loadBalancingConfig":[{"round_robin":{}}]}`
)

// DialDirect returns a plain gRPC connection with config's TLS and API key, which connects when it is first used. It is
// for the Web UI, whose calls need no retries or timeouts of ours, and say nothing about whether deliveries can work.
func DialDirect(config Config) (*grpc.ClientConn, error) {
	target, resolvers, err := resolve(config.Address)
	if err != nil {
		return nil, err
	}
	transport := insecure.NewCredentials()
	if config.TLS != nil {
		transport = credentials.NewTLS(config.TLS)
	}
	conn, err := grpc.NewClient(target, append(resolvers,
		grpc.WithDefaultServiceConfig(roundRobin),
		grpc.WithTransportCredentials(transport),
		grpc.WithConnectParams(reconnect),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: keepAliveTime, Timeout: keepAliveTimeout}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes)),
		grpc.WithUnaryInterceptor(config.authorize),
	)...)
	if err != nil {
		return nil, fmt.Errorf("setting up a connection to Temporal: %w", err)
	}
	return conn, nil
}

// authorize adds the headers that the SDK would: the API key, and the namespace, by which Temporal Cloud routes a call.
func (config Config) authorize(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	namespace := config.Namespace
	if named, ok := request.(interface{ GetNamespace() string }); ok && named.GetNamespace() != "" {
		namespace = named.GetNamespace()
	}
	ctx = metadata.AppendToOutgoingContext(ctx, "temporal-namespace", namespace)
	if config.APIKey != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+config.APIKey)
	}
	return invoke(ctx, method, request, reply, conn, options...)
}
