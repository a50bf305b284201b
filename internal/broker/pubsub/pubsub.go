// Package pubsub owns Google Cloud Pub/Sub as a destination, pubsub://PROJECT/TOPIC, and as a source, pubsub://PROJECT/SUBSCRIPTION.
//
// It calls Google's generated gRPC client directly. The one built on that batches, retries, and looks for credentials by itself.
package pubsub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
)

const (
	scheme       = "pubsub"
	googleServer = "pubsub.googleapis.com:443"
)

var (
	projectPattern = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,62}$`)
	pathPattern    = regexp.MustCompile(`^/[A-Za-z][\w.~+%-]{2,254}$`)
)

func checkURL(address *url.URL) error {
	if !projectPattern.MatchString(address.Host) || !pathPattern.MatchString(address.Path) {
		return errors.New("the URL must have a project's id and then a name of 3 to 255 characters, as in pubsub://acme-prod/orders")
	}
	return nil
}

// resourceName is Google's name for what a URL names among the "topics" or the "subscriptions".
func resourceName(address *url.URL, collection string) string {
	return "projects/" + address.Host + "/" + collection + address.Path
}

// routed adds the header by which Google routes a request.
func routed(ctx context.Context, field, resource string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "x-goog-request-params", field+"="+url.QueryEscape(resource))
}

// newConn connects at the first call, to Google if endpoint is nil. It leaves the server's name to the dialer, and does not retry.
func newConn(endpoint *url.URL, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	server := googleServer
	if endpoint != nil {
		usualPort := map[string]string{"http": "80", "https": "443"}[endpoint.Scheme]
		server = net.JoinHostPort(endpoint.Hostname(), cmp.Or(endpoint.Port(), usualPort))
	}
	conn, err := grpc.NewClient("passthrough:///"+server, append(options, grpc.WithDisableRetry(), grpc.WithDisableServiceConfig())...)
	if err != nil {
		return nil, fmt.Errorf("making the Pub/Sub client: %w", err)
	}
	return conn, nil
}
