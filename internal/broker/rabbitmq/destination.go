package rabbitmq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"sync"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/models"
)

const (
	exchangeParameter   = "exchange"
	routingKeyParameter = "routing_key"
	// orderingKeyHeader is what a consistent-hash exchange can partition by.
	orderingKeyHeader = "postrider-ordering-key"
	maxIdleChannels   = 64
)

// tooLargeReason matches the broker's words, since it has no code of its own for this.
var tooLargeReason = regexp.MustCompile(`message size \d+ is larger than (?:configured )?max size (\d+)`)

// Destination sends to amqp://host:port/vhost?queue=name, or ?exchange=name&routing_key=key.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: scheme, Name: "RabbitMQ",
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Server", Example: "rabbitmq.example.com:5671"},
			{Name: destination.FieldPath, Label: "Virtual host", Example: "/", Optional: true},
			{Name: queueParameter, Label: "Queue", Example: "events", Optional: true},
			{Name: exchangeParameter, Label: "Exchange, in place of a queue", Example: "amq.topic", Optional: true},
			{Name: routingKeyParameter, Label: "Routing key, for the exchange", Example: "events", Optional: true},
		},
		Auth:      []models.AuthType{models.AuthPassword, models.AuthCertificate},
		NeedsAuth: true,
	},
	CheckURL: checkRoute,
	Open:     openPublisher,
}

func checkRoute(address *url.URL) error {
	query := address.Query()
	queue, exchange, key := query.Get(queueParameter), query.Get(exchangeParameter), query.Get(routingKeyParameter)
	switch {
	case (queue == "") == (exchange == ""):
		return errors.New("the URL must name either a queue or an exchange, as in ?queue=events")
	case queue != "" && key != "":
		return errors.New("the URL's routing_key goes with an exchange, not with a queue")
	case max(len(queue), len(exchange), len(key), len(vhostOf(address))) > maxNameBytes:
		return fmt.Errorf("the URL's virtual host, queue, exchange and routing_key may have at most %d bytes each", maxNameBytes)
	default:
		return nil
	}
}

// publisher gives each message in flight a channel of its own, since a return or an error names only the channel.
type publisher struct {
	target *broker.Target
	// A queue is reached through the exchange without a name, by its own name as the key.
	exchange, key string
	idle          chan *channel

	mu         sync.Mutex
	connection *amqp.Connection
}

// channel is an AMQP channel on which the broker confirms messages.
type channel struct {
	*amqp.Channel
	returned chan amqp.Return
	closed   chan *amqp.Error
}

func openPublisher(ctx context.Context, target *broker.Target) (broker.Client, error) {
	query := target.URL.Query()
	p := &publisher{
		target: target, idle: make(chan *channel, maxIdleChannels),
		exchange: query.Get(exchangeParameter), key: cmp.Or(query.Get(queueParameter), query.Get(routingKeyParameter)),
	}
	if _, err := p.connect(ctx); err != nil {
		return nil, p.explain(err, 0)
	}
	return p, nil
}

// connect returns the connection. It replaces one that was lost between attempts, so that this costs none.
func (p *publisher) connect(ctx context.Context) (*amqp.Connection, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.connection != nil && !p.connection.IsClosed() {
		return p.connection, nil
	}
	socket, err := p.target.Dial(ctx, "tcp", serverOf(p.target.URL, p.target.Plaintext))
	if err != nil {
		return nil, err
	}
	var auth amqp.Authentication = &amqp.ExternalAuth{}
	if p.target.Auth.Type == models.AuthPassword {
		auth = &amqp.PlainAuth{Username: p.target.Auth.Username, Password: p.target.Auth.Password}
	}
	p.connection, err = handshake(ctx, newMeteredConn(socket), vhostOf(p.target.URL), auth)
	return p.connection, err
}

func (p *publisher) takeChannel(ctx context.Context) (*channel, error) {
	for {
		select {
		case c := <-p.idle:
			if !c.IsClosed() {
				return c, nil
			}
		default:
			return p.openChannel(ctx)
		}
	}
}

func (p *publisher) openChannel(ctx context.Context) (*channel, error) {
	connection, err := p.connect(ctx)
	if err != nil {
		return nil, err
	}
	opened, err := connection.Channel()
	if err != nil {
		return nil, fmt.Errorf("opening a channel: %w", err)
	}
	if err := opened.Confirm(false); err != nil {
		return nil, fmt.Errorf("asking for confirmations: %w", err)
	}
	return &channel{
		Channel: opened, returned: opened.NotifyReturn(make(chan amqp.Return, 1)), closed: opened.NotifyClose(make(chan *amqp.Error, 1)),
	}, nil
}

func (p *publisher) keepChannel(c *channel) {
	select {
	case p.idle <- c:
	default:
		go c.Close() // it waits for the broker, which must not delay the result
	}
}

func (p *publisher) Send(ctx context.Context, message destination.Message) error {
	return p.explain(p.publish(ctx, message), len(message.Body))
}

func (p *publisher) publish(ctx context.Context, message destination.Message) error {
	c, err := p.takeChannel(ctx)
	if err != nil {
		return err
	}
	const mandatory, immediate = true, false
	confirmation, err := c.PublishWithDeferredConfirmWithContext(ctx, p.exchange, p.key, mandatory, immediate, publishingOf(message))
	if err != nil {
		return cmp.Or(closeReason(c.closed), err)
	}
	acknowledged, err := confirmation.WaitContext(ctx)
	if err != nil {
		return err
	}
	if reason := closeReason(c.closed); reason != nil && !acknowledged {
		return reason
	}
	// The broker confirms a message that reached no queue too, after it has returned it.
	returned := len(c.returned) > 0
	if returned {
		<-c.returned
	}
	p.keepChannel(c)
	switch {
	case returned && p.exchange == "":
		return broker.Rejected("the queue %s does not exist", p.key)
	case returned:
		return broker.Rejected("the exchange %s routes the key %q to no queue", p.exchange, p.key)
	case !acknowledged:
		return broker.Rejected("a queue is full or unavailable")
	default:
		return nil
	}
}

func publishingOf(message destination.Message) amqp.Publishing {
	headers := amqp.Table{}
	for name, value := range message.Attributes() {
		headers[name] = value
	}
	if key := message.Event.OrderingKey; key != "" {
		headers[orderingKeyHeader] = key
	}
	return amqp.Publishing{
		DeliveryMode: amqp.Persistent, MessageId: message.DeliveryID.String(),
		ContentType: message.Header.Get("Content-Type"), Headers: headers, Body: message.Body,
	}
}

// Close has nothing to do: the library cleans up once the target has closed the socket.
func (*publisher) Close() {}

// explain words the library's errors, and returns any other as it is. size is the message's.
func (p *publisher) explain(err error, size int) error {
	reply, ok := errors.AsType[*amqp.Error](err)
	if !ok {
		return err
	}
	if match := tooLargeReason.FindStringSubmatch(reply.Reason); match != nil {
		limit, _ := strconv.Atoi(match[1]) // the limit is only shown
		return broker.TooLarge(size, limit)
	}
	switch {
	case reply == amqp.ErrCredentials:
		return broker.Denied("the broker did not accept the credentials")
	case reply == amqp.ErrSASL:
		return broker.Denied("the broker does not take this type of auth")
	case reply == amqp.ErrVhost:
		return broker.Denied("the virtual host %s does not exist, or the user may not use it", vhostOf(p.target.URL))
	case hasCode(err, amqp.AccessRefused), hasCode(err, amqp.NotAllowed):
		return broker.Denied("%s", reply.Reason)
	case hasCode(err, amqp.NotFound):
		return broker.Rejected("the exchange %s does not exist", p.exchange)
	case hasCode(err, amqp.PreconditionFailed):
		return broker.Rejected("%s", reply.Reason)
	default:
		return fmt.Errorf("the connection was closed: %s", reply.Reason)
	}
}
