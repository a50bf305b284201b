package pubsub

import (
	"context"
	"errors"
	"net"
	"strings"

	"cloud.google.com/go/pubsub/v2/apiv1/pubsubpb"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/credentials/oauth"
	"google.golang.org/grpc/status"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/models"
)

// maxResponseBytes bounds the headers and the body of a response, which should hold one id.
const maxResponseBytes = 64 << 10

// Destination publishes each delivery as one message.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: scheme, Name: "Google Cloud Pub/Sub", Auth: []models.AuthType{models.AuthServiceAccount}, NeedsAuth: true,
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Project ID", Example: "acme-prod"},
			{Name: destination.FieldPath, Label: "Topic", Example: "orders"},
		},
	},
	Cloud: true, CheckURL: checkURL, CheckAuth: checkAuth, Open: openSender,
}

type sender struct {
	conn  *grpc.ClientConn
	tls   *handshaker
	topic string
}

func openSender(_ context.Context, target *broker.Target) (broker.Client, error) {
	tokens, err := customerTokens(target.Auth)
	if err != nil {
		return nil, err
	}
	s := &sender{topic: resourceName(target.URL, "topics")}
	options := []grpc.DialOption{
		grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
			return target.DialTCP(ctx, "tcp", address)
		}),
		grpc.WithNoProxy(), grpc.WithMaxHeaderListSize(maxResponseBytes), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes)),
	}
	if target.Plaintext {
		// Only an emulator goes without TLS. It needs no token, and one could be stolen on the way.
		options = append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))
	} else {
		s.tls = newHandshaker(target.TLS())
		options = append(options, grpc.WithTransportCredentials(s.tls), grpc.WithPerRPCCredentials(oauth.TokenSource{TokenSource: tokens}))
	}
	s.conn, err = newConn(target.Endpoint, options...)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *sender) Send(ctx context.Context, message destination.Message) error {
	published, err := pubsubpb.NewPublisherClient(s.conn).Publish(routed(ctx, "topic", s.topic), &pubsubpb.PublishRequest{
		Topic:    s.topic,
		Messages: []*pubsubpb.PubsubMessage{{Data: message.Body, Attributes: message.Attributes(), OrderingKey: message.Event.OrderingKey}},
	})
	if err != nil {
		return s.explain(status.Convert(err), len(message.Body))
	}
	if len(published.GetMessageIds()) != 1 {
		return errors.New("the server's response has no message id")
	}
	return nil
}

func (s *sender) explain(failed *status.Status, size int) error {
	text := failed.Message()
	switch failed.Code() {
	case codes.Unauthenticated, codes.PermissionDenied:
		return broker.Denied("%s", text)
	case codes.NotFound:
		return broker.Rejected("the topic %s does not exist", s.topic)
	case codes.InvalidArgument, codes.ResourceExhausted, codes.FailedPrecondition:
		if strings.Contains(text, "payload size exceeds") || strings.Contains(text, "larger than max") {
			return broker.TooLarge(size, 0)
		}
		return broker.Rejected("%s", text)
	default:
		if err := s.tls.lastFailure(); err != nil {
			return err
		}
		return errors.New(failed.Code().String() + ": " + text)
	}
}

func (s *sender) Close() { _ = s.conn.Close() }
