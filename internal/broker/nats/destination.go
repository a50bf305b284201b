package nats

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/models"
)

// Destination publishes to nats://host:port/subject, which a stream must have.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: scheme, Name: "NATS JetStream",
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Server", Example: "nats.example.com:4222"},
			{Name: destination.FieldPath, Label: "Subject", Example: "webhooks.payments"},
		},
		Auth: []models.AuthType{models.AuthNATSCredentials, models.AuthPassword, models.AuthToken, models.AuthCertificate},
	},
	CheckURL:  checkDestination,
	CheckAuth: checkAuth,
	Open:      open,
}

// orderingKeyHeader has the key, since a stream has no partitions.
const orderingKeyHeader = "postrider-ordering-key"

// errCodeTooLarge is JetStream's code for a message that exceeds its stream's limit.
const errCodeTooLarge jetstream.ErrorCode = 10054

func checkDestination(address *url.URL) error {
	subject := subjectOf(address)
	if strings.ContainsAny(subject, "*>") || strings.HasPrefix(subject, "$") {
		return errors.New("the subject may have no wildcard, and may not start with $")
	}
	return checkSubject(subject)
}

func checkAuth(auth models.Auth) error {
	if auth.Type != models.AuthNATSCredentials {
		return nil
	}
	if _, err := nkeys.ParseDecoratedUserNKey([]byte(auth.Credentials)); err != nil || !strings.Contains(auth.Credentials, "JWT") {
		return errors.New("the credentials must be the text of a .creds file, with a user's JWT and seed")
	}
	return nil
}

// publisher is one endpoint's connection.
type publisher struct {
	conn    *nats.Conn
	js      jetstream.JetStream
	subject string
	// broken ends when no acknowledgement can come any more, with why as its cause.
	broken context.Context
}

func open(ctx context.Context, target *broker.Target) (broker.Client, error) {
	socket, err := dialBounded(ctx, target)
	if err != nil {
		return nil, err
	}
	broken, markBroken := context.WithCancelCause(context.Background())
	options := []nats.Option{
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { markBroken(err) }),
	}
	if deadline, has := ctx.Deadline(); has {
		options = append(options, nats.Timeout(time.Until(deadline)))
	}
	switch auth := target.Auth; auth.Type {
	case models.AuthPassword:
		options = append(options, nats.UserInfo(auth.Username, auth.Password))
	case models.AuthToken:
		options = append(options, nats.Token(auth.Token))
	case models.AuthNATSCredentials:
		options = append(options, nats.UserCredentialBytes([]byte(auth.Credentials)))
	}
	conn, err := connectOver(ctx, opened{conn: socket, skipTLS: true}, hostPort(target.URL), options...)
	if err != nil {
		return nil, explainAccess(err)
	}
	js, err := jetstream.New(conn)
	if err != nil {
		conn.Close()
		return nil, fmt.Errorf("using JetStream: %w", err)
	}
	return &publisher{conn: conn, js: js, subject: subjectOf(target.URL), broken: broken}, nil
}

func (p *publisher) Send(ctx context.Context, message destination.Message) error {
	// The server reports a missing permission by itself, and never answers the request.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	forget := context.AfterFunc(p.broken, cancel)
	defer forget()

	out := &nats.Msg{Subject: p.subject, Header: nats.Header{}, Data: message.Body}
	for name, value := range message.Attributes() {
		out.Header.Set(name, value)
	}
	if key := message.Event.OrderingKey; key != "" {
		out.Header.Set(orderingKeyHeader, key)
	}
	_, err := p.js.PublishMsg(ctx, out, jetstream.WithMsgID(message.DeliveryID.String()), jetstream.WithRetryAttempts(0))
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch {
	case err == nil:
		return nil
	case p.broken.Err() != nil:
		return explainAccess(context.Cause(p.broken))
	case errors.Is(err, nats.ErrMaxPayload):
		return broker.TooLarge(out.Size()-len(out.Subject), int(p.conn.MaxPayload()))
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		return broker.Rejected("no stream has the subject %s, or its stream is unavailable", p.subject)
	case refused && refusal.ErrorCode == errCodeTooLarge:
		return broker.TooLarge(out.Size()-len(out.Subject), 0)
	case refused:
		return broker.Rejected("%s", refusal.Description)
	default:
		return withLastError(p.conn, err)
	}
}

func explainAccess(err error) error {
	for _, denial := range []error{nats.ErrAuthorization, nats.ErrAuthExpired, nats.ErrAuthRevoked, nats.ErrAccountAuthExpired, nats.ErrPermissionViolation} {
		if errors.Is(err, denial) {
			return broker.Denied("%s", err)
		}
	}
	return err
}

func (p *publisher) Close() { p.conn.Close() }
