package nats

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/postrider-dev/postrider/internal/source"
)

// Source reads nats://host:port/subject, through a durable consumer on the stream that has the subject.
var Source = source.Kind{Schemes: []string{scheme}, Parse: parseSource}

const (
	connectTimeout = 5 * time.Second
	// maxAckPending leaves room for many workers, and for the messages of some that died.
	maxAckPending = 50 * source.MaxMessages
)

// subscription is a subject, and how to reach it.
type subscription struct {
	host, subject, consumer string
	options                 []nats.Option
}

func parseSource(address *url.URL) (source.Broker, error) {
	query := address.Query()
	dialer, err := source.ParseDialer(query, "consumer", "credentials_file")
	if err != nil {
		return nil, err
	}
	if address.Hostname() == "" {
		return nil, errors.New("it lacks a host, as in nats://nats.example.com:4222/events.orders")
	}
	s := &subscription{host: hostPort(address), subject: subjectOf(address)}
	if err := checkSubject(s.subject); err != nil {
		return nil, err
	}
	// The default name is a stored format: with another, the stream would be read again from its start.
	sum := sha256.Sum256([]byte(s.subject))
	s.consumer = cmp.Or(query.Get("consumer"), fmt.Sprintf("%s-%x", clientName, sum[:6]))
	s.options = tlsOptions(dialer)
	if password, hasPassword := address.User.Password(); hasPassword {
		s.options = append(s.options, nats.UserInfo(address.User.Username(), password))
	} else if token := address.User.Username(); token != "" {
		s.options = append(s.options, nats.Token(token))
	}
	if file := query.Get("credentials_file"); file != "" {
		s.options = append(s.options, nats.UserCredentials(file))
	}
	return s, nil
}

// tlsOptions read their files at each connection, so renewed ones need no restart.
func tlsOptions(dialer source.Dialer) []nats.Option {
	if dialer.Plaintext {
		return nil
	}
	options := []nats.Option{nats.Secure()}
	if dialer.CAFile != "" {
		options = append(options, nats.RootCAs(dialer.CAFile))
	}
	if dialer.CertFile != "" {
		options = append(options, nats.ClientCert(dialer.CertFile, dialer.KeyFile))
	}
	return options
}

func (s *subscription) Name() string { return scheme + "://" + s.host + "/" + s.subject }

// connect returns a connection that does not reconnect.
func (s *subscription) connect(ctx context.Context) (*nats.Conn, error) {
	// The client's own dialer takes no context, and hides a refused connection.
	socket, err := (&net.Dialer{Timeout: connectTimeout}).DialContext(ctx, "tcp", s.host)
	if err != nil {
		return nil, err
	}
	conn, err := connectOver(ctx, opened{conn: socket}, s.host, append(slices.Clip(s.options), nats.Timeout(connectTimeout))...)
	if errors.Is(err, nats.ErrSecureConnWanted) {
		return nil, errors.New("the server does not offer TLS; add tls=false to the URL to do without")
	}
	return conn, err
}

func (s *subscription) Check(ctx context.Context) error {
	conn, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	r := &reader{conn: conn, subject: s.subject}
	err = s.find(ctx, r)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil
	}
	if err != nil {
		return withLastError(conn, err)
	}
	return checkNotPaused(r.consumer.CachedInfo())
}

func (s *subscription) Open(ctx context.Context) (source.Reader, error) {
	conn, err := s.connect(ctx)
	if err != nil {
		return nil, err
	}
	r := &reader{conn: conn, subject: s.subject}
	err = s.find(ctx, r)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		r.consumer, err = r.stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: s.consumer, FilterSubject: s.subject, AckPolicy: jetstream.AckExplicitPolicy, MaxAckPending: maxAckPending,
		})
	}
	if err != nil {
		err = withLastError(conn, err)
		conn.Close()
		return nil, err
	}
	return r, nil
}

// find gives a reader its stream and its consumer. It sets the stream even if the consumer does not exist.
func (s *subscription) find(ctx context.Context, r *reader) (err error) {
	r.js, err = jetstream.New(r.conn)
	if err != nil {
		return fmt.Errorf("using JetStream: %w", err)
	}
	name, err := findStream(ctx, r.js, s.subject)
	if err != nil {
		return err
	}
	r.stream, err = r.js.Stream(ctx, name)
	if err != nil {
		return fmt.Errorf("reading the stream %s: %w", name, err)
	}
	r.consumer, err = r.stream.Consumer(ctx, s.consumer)
	if err == nil {
		err = s.checkConsumer(r.consumer.CachedInfo().Config)
	}
	if err != nil {
		return fmt.Errorf("the consumer %s of the stream %s: %w", s.consumer, name, err)
	}
	return nil
}

// findStream refuses a wildcard that spans streams, of which all but one would go unread.
func findStream(ctx context.Context, js jetstream.JetStream, subject string) (string, error) {
	listing := js.StreamNames(ctx, jetstream.WithStreamListSubject(subject))
	var names []string
	for name := range listing.Name() {
		names = append(names, name)
	}
	switch {
	case listing.Err() != nil:
		return "", fmt.Errorf("listing the streams of the subject %s: %w", subject, listing.Err())
	case len(names) == 0:
		return "", fmt.Errorf("finding the stream of the subject %s: %w", subject, jetstream.ErrStreamNotFound)
	case len(names) > 1:
		return "", fmt.Errorf("the subject %s is in the streams %s; give each its own URL", subject, strings.Join(names, " and "))
	default:
		return names[0], nil
	}
}

func checkNotPaused(info *jetstream.ConsumerInfo) error {
	if info.Paused {
		return fmt.Errorf("the consumer %s is paused for another %s", info.Name, info.PauseRemaining.Round(time.Second))
	}
	return nil
}

// checkConsumer refuses one of the operator's own making that would lose messages or their order.
func (s *subscription) checkConsumer(config jetstream.ConsumerConfig) error {
	switch {
	case config.FilterSubject != s.subject && !slices.Equal(config.FilterSubjects, []string{s.subject}):
		return fmt.Errorf("its filter must be %s", s.subject)
	case config.AckPolicy != jetstream.AckExplicitPolicy:
		return errors.New("its acknowledgement policy must be explicit")
	case config.DeliverPolicy != jetstream.DeliverAllPolicy && config.DeliverPolicy != jetstream.DeliverByStartSequencePolicy:
		return errors.New("it must deliver all messages, or those from a sequence number on")
	case config.MaxDeliver > 0 || config.HeadersOnly:
		return errors.New("it must deliver whole messages, any number of times")
	default:
		return nil
	}
}

// withLastError adds what the server said by itself. A request that lacks a permission only times out.
func withLastError(conn *nats.Conn, err error) error {
	if last := conn.LastError(); err != nil && last != nil {
		return fmt.Errorf("%w, after this: %w", err, last)
	}
	return err
}
