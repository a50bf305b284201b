package rabbitmq

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postrider-dev/postrider/internal/source"
)

// Source reads amqp://user:password@host:port/vhost?queue=name.
var Source = source.Kind{Schemes: []string{scheme}, Parse: parseSource}

// subscription is a queue, and the way to it.
type subscription struct {
	server, vhost, queue string
	dialer               source.Dialer
	auth                 amqp.Authentication
}

func parseSource(address *url.URL) (source.Broker, error) {
	query := address.Query()
	dialer, err := source.ParseDialer(query, queueParameter)
	if err != nil {
		return nil, err
	}
	s := &subscription{server: serverOf(address, dialer.Plaintext), vhost: vhostOf(address), queue: query.Get(queueParameter), dialer: dialer}
	password, hasPassword := address.User.Password()
	switch {
	case address.Hostname() == "" || s.queue == "":
		return nil, errors.New("it lacks a host or a queue, as in amqp://user:password@host/vhost?queue=events")
	case len(lockPrefix+s.queue) > maxNameBytes:
		return nil, fmt.Errorf("its queue may have at most %d bytes", maxNameBytes-len(lockPrefix))
	case hasPassword:
		s.auth = &amqp.PlainAuth{Username: address.User.Username(), Password: password}
	case address.User == nil && dialer.CertFile != "":
		s.auth = &amqp.ExternalAuth{}
	default:
		return nil, errors.New("RabbitMQ needs a user with a password, or cert_file and key_file")
	}
	return s, nil
}

func (s *subscription) Name() string {
	return scheme + "://" + s.server + "/" + url.PathEscape(s.vhost) + "?" + queueParameter + "=" + url.QueryEscape(s.queue)
}

// Check cannot tell whether the user has the permissions to consume, since trying would take a message.
func (s *subscription) Check(ctx context.Context) error {
	r, err := s.connect(ctx)
	if err != nil {
		return err
	}
	r.Close()
	return nil
}

func (s *subscription) Open(ctx context.Context) (source.Reader, error) {
	r, err := s.connect(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.tryToConsume(ctx); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (s *subscription) connect(ctx context.Context) (*reader, error) {
	socket, err := s.dialer.Dial(ctx, "tcp", s.server)
	if err != nil {
		return nil, err
	}
	connection, err := handshake(ctx, socket, s.vhost, s.auth)
	if err != nil {
		return nil, fmt.Errorf("logging in: %w", err)
	}
	r := &reader{subscription: s, socket: socket, connection: connection}
	if err := r.openChannel(ctx); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}
