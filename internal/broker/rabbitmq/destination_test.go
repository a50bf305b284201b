package rabbitmq

import (
	"context"
	"io"
	"net"
	"strings"
	"sync"
	"testing"

	amqp "github.com/rabbitmq/amqp091-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func (s server) destinationConforms(t *testing.T) {
	brokertest.Run(t, brokertest.Server{
		Kind: Destination, Stop: s.Kill, Start: s.Up, TooLarge: 2 * testkit.RabbitMQMaxBytes, Keyed: true,
		NewQueue: func(t *testing.T) brokertest.Queue {
			queue := s.newQueue(t, nil)
			return brokertest.Queue{
				URL: s.url("queue=" + queue), Auth: login(testkit.RabbitMQPassword), MissingURL: s.url("queue=missing"), WrongAuth: login("wrong password"),
				Read: func() (received []brokertest.Received) {
					for _, delivery := range s.drain(t, queue) {
						headers := headersOf(delivery)
						received = append(received, brokertest.Received{Body: delivery.Body, Attributes: headers, Key: headers[orderingKeyHeader]})
					}
					return received
				},
			}
		},
	})
}

func (s server) onlyRoutedIsDelivered(t *testing.T) {
	queue := s.newQueue(t, amqp.Table{"x-max-length": 1, "x-overflow": "reject-publish"})
	s.with(t, func(channel *amqp.Channel) {
		require.NoError(t, channel.QueueBind(queue, "orders.*", "amq.topic", false, nil))
	})
	rabbit := newDestination(t, egress.Config{})
	message := newMessage(s.url("exchange=amq.topic&routing_key=orders.paid"))
	result := rabbit.Send(t.Context(), message)
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)

	for address, want := range map[string]string{
		s.url("exchange=amq.topic&routing_key=orders.paid"):   "a queue is full",
		s.url("exchange=amq.topic&routing_key=refunds"):       `routes the key "refunds" to no queue`,
		s.url("exchange=missing"):                             "the exchange missing does not exist",
		s.url("queue=missing"):                                "the queue missing does not exist",
		s.url("exchange=amq.rabbitmq.trace"):                  "access was denied",
		"amqp://" + s.Address + "/other?tls=false&queue=jobs": "other",
	} {
		result := rabbit.Send(t.Context(), newMessage(address))
		require.Contains(t, result.Message, want)
		require.NotEqual(t, egress.OutcomeSuccess, result.Outcome)
	}
	got := s.drain(t, queue)
	require.Len(t, got, 1)
	require.Equal(t, message.DeliveryID.String(), got[0].MessageId)
	require.Equal(t, amqp.Persistent, got[0].DeliveryMode)
	require.Equal(t, "application/json", got[0].ContentType)
}

func (s server) returnFailsNoOther(t *testing.T) {
	queue := s.newQueue(t, nil)
	s.with(t, func(channel *amqp.Channel) {
		require.NoError(t, channel.QueueBind(queue, "", "amq.headers", false, amqp.Table{"wanted": "yes"}))
	})
	rabbit := newDestination(t, egress.Config{})
	template := newMessage(s.url("exchange=amq.headers"))
	var sends sync.WaitGroup
	for range 8 {
		sends.Go(func() {
			for i := range 12 {
				message := template
				message.Header = template.Header.Clone()
				want := egress.OutcomeRejected
				switch i % 3 {
				case 0:
					message.Header.Set("Wanted", "yes")
					want = egress.OutcomeSuccess
				case 1:
					message.Body = make([]byte, testkit.RabbitMQMaxBytes+1)
					want = egress.OutcomeTooLarge
				}
				result := rabbit.Send(t.Context(), message)
				assert.Equal(t, want, result.Outcome, result.Message)
			}
		})
	}
	sends.Wait()
	require.Len(t, s.drain(t, queue), 8*4)
}

func (s server) lostConnection(t *testing.T) {
	queue := s.newQueue(t, nil)
	relay := testkit.NewRelay(t, s.Address)
	var opened []*publisher
	kind := Destination
	kind.Open = func(ctx context.Context, target *broker.Target) (broker.Client, error) {
		client, err := openPublisher(ctx, target)
		if err == nil {
			opened = append(opened, client.(*publisher))
		}
		return client, err
	}
	rabbit := newDestinationOf(t, kind, egress.Config{})
	message := newMessage("amqp://" + relay.Address() + "?tls=false&queue=" + queue)
	require.Equal(t, egress.OutcomeSuccess, rabbit.Send(t.Context(), message).Outcome)

	lost := opened[0].connection.NotifyClose(make(chan *amqp.Error, 1))
	relay.Cut()
	require.NotNil(t, <-lost)
	require.Nil(t, <-lost, "it is closed once the channels are")
	result := rabbit.Send(t.Context(), message)
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
	require.Len(t, s.drain(t, queue), 2)
}

func (s server) withTLS(t *testing.T) {
	queue := s.newQueue(t, nil)
	message := newMessage("amqp://" + s.TLSAddress + "/%2F?queue=" + queue)
	result := newDestination(t, egress.Config{CAFile: s.CertFile}).Send(t.Context(), message)
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)
	result = newDestination(t, egress.Config{}).Send(t.Context(), message)
	require.Equal(t, egress.OutcomeTLS, result.Outcome, result.Message)

	require.Len(t, fetch(t, open(t, "amqp://"+user+"@"+s.TLSAddress+"?queue="+queue+"&ca_file="+s.CertFile)), 1)
	require.ErrorContains(t, parse(t, "amqp://"+user+"@"+s.Address+"?queue="+queue).Check(t.Context()), "tls=false")
}

func TestADestinationNeedsAQueueOrAnExchange(t *testing.T) {
	for query, want := range map[string]string{
		"":                                  "either a queue or an exchange",
		"queue=a&exchange=b":                "either a queue or an exchange",
		"queue=a&routing_key=b":             "goes with an exchange",
		"queue=a&cacertfile=ca.pem":         "takes only",
		"queue=" + strings.Repeat("a", 256): "at most 255 bytes",
	} {
		_, err := newDestination(t, egress.Config{}).CheckURL(t.Context(), "amqp://127.0.0.1/?"+query)
		require.ErrorContains(t, err, want, query)
	}
}

func TestAServerCannotSendMuchMoreThanItWasSent(t *testing.T) {
	ours, theirs := net.Pipe()
	defer ours.Close()
	go func() {
		defer theirs.Close()
		_, _ = io.CopyN(io.Discard, theirs, firstAllowance)
		_, _ = theirs.Write(make([]byte, 3*firstAllowance))
	}()
	conn := newMeteredConn(ours)
	_, err := conn.Write(make([]byte, firstAllowance))
	require.NoError(t, err)
	read, err := io.Copy(io.Discard, conn)
	require.ErrorIs(t, err, errUnasked)
	require.InDelta(t, 2*firstAllowance, read, 64<<10)
}
