package pubsub

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"cloud.google.com/go/pubsub/v2/apiv1/pubsubpb"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/credentials/oauth"
	"google.golang.org/grpc/status"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/source"
)

const (
	scope        = "https://www.googleapis.com/auth/pubsub"
	tokenTimeout = 10 * time.Second
	// maxPullBytes is well above the 10 MB of messages that Pub/Sub puts in a response.
	maxPullBytes = 32 << 20
)

// Source reads a pull subscription with the server's own Google identity, or with none from an emulator at an http:// endpoint.
var Source = source.Kind{Schemes: []string{scheme}, Parse: parseSource}

type subscription struct {
	// endpoint is nil for Google itself.
	address, endpoint *url.URL
}

func parseSource(address *url.URL) (source.Broker, error) {
	if address.User != nil {
		return nil, errors.New("pubsub:// takes no user or password; name a key file in GOOGLE_APPLICATION_CREDENTIALS")
	}
	if err := checkURL(address); err != nil {
		return nil, err
	}
	endpoint, err := broker.SourceEndpoint(address)
	if err != nil {
		return nil, err
	}
	return subscription{address: address, endpoint: endpoint}, nil
}

func (s subscription) Name() string { return scheme + "://" + s.address.Host + s.address.Path }

func (s subscription) Check(ctx context.Context) error {
	opened, err := s.Open(ctx)
	if err != nil {
		return err
	}
	opened.Close()
	return nil
}

func (s subscription) Open(ctx context.Context) (source.Reader, error) {
	options, err := s.security(ctx)
	if err != nil {
		return nil, err
	}
	conn, err := newConn(s.endpoint, append(options, grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxPullBytes)))...)
	if err != nil {
		return nil, err
	}
	r := &reader{conn: conn, client: pubsubpb.NewSubscriberClient(conn), name: resourceName(s.address, "subscriptions")}
	if err := r.find(ctx); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (s subscription) security(ctx context.Context) ([]grpc.DialOption, error) {
	if s.endpoint != nil && s.endpoint.Scheme == "http" {
		return []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials())}, nil
	}
	// The tokens keep this context for each renewal.
	lasting := context.WithValue(context.WithoutCancel(ctx), oauth2.HTTPClient, &http.Client{Timeout: tokenTimeout})
	tokens, err := google.DefaultTokenSource(lasting, scope)
	if err != nil {
		return nil, fmt.Errorf("finding the server's Google credentials: %w", err)
	}
	return []grpc.DialOption{
		grpc.WithTransportCredentials(credentials.NewTLS(&tls.Config{MinVersion: tls.VersionTLS12})),
		grpc.WithPerRPCCredentials(oauth.TokenSource{TokenSource: tokens}),
	}, nil
}

// reader leaves order to Pub/Sub, which hands out one batch of an ordering key at a time.
type reader struct {
	conn   *grpc.ClientConn
	client pubsubpb.SubscriberClient
	name   string
	ackIDs []string
}

func (r *reader) find(ctx context.Context) error {
	_, err := r.client.GetSubscription(routed(ctx, "subscription", r.name), &pubsubpb.GetSubscriptionRequest{Subscription: r.name})
	if err != nil {
		return fmt.Errorf("finding the subscription: %w", err)
	}
	return nil
}

func (r *reader) Fetch(ctx context.Context) ([]source.Message, error) {
	waiting, cancel := context.WithTimeout(routed(ctx, "subscription", r.name), source.MaxWait)
	defer cancel()
	pulled, err := r.client.Pull(waiting, &pubsubpb.PullRequest{Subscription: r.name, MaxMessages: source.MaxMessages})
	if status.Code(err) == codes.DeadlineExceeded {
		// An empty subscription and a silent server look the same.
		return nil, r.find(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("pulling messages: %w", err)
	}
	r.ackIDs = nil
	var messages []source.Message
	for _, received := range pulled.GetReceivedMessages() {
		message := received.GetMessage()
		// A message's own id is unique only within one topic's life.
		id := fmt.Sprintf("%s/%s/%d", r.name, message.GetMessageId(), message.GetPublishTime().AsTime().UnixMilli())
		messages = append(messages, source.Message{ID: id, Headers: message.GetAttributes(), Body: message.GetData()})
		r.ackIDs = append(r.ackIDs, received.GetAckId())
	}
	return messages, nil
}

func (r *reader) Ack(ctx context.Context) error {
	_, err := r.client.Acknowledge(routed(ctx, "subscription", r.name), &pubsubpb.AcknowledgeRequest{Subscription: r.name, AckIds: r.ackIDs})
	if err != nil {
		return fmt.Errorf("acknowledging messages: %w", err)
	}
	return nil
}

func (r *reader) Close() { _ = r.conn.Close() }
