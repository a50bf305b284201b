package rabbitmq

import (
	"net/netip"
	"net/url"
	"testing"
	"time"

	"github.com/google/uuid"
	amqp "github.com/rabbitmq/amqp091-go"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
)

const patience = time.Minute

var user = url.UserPassword(testkit.RabbitMQUser, testkit.RabbitMQPassword).String()

func TestMain(m *testing.M) { testkit.Main(m) }

// server is a real RabbitMQ.
type server struct{ *testkit.RabbitMQ }

// TestAgainstRabbitMQ has all the tests that need the server, which takes seconds to start.
func TestAgainstRabbitMQ(t *testing.T) {
	s := server{testkit.NewRabbitMQ(t)}
	t.Run("the destination conforms", s.destinationConforms)
	t.Run("only a message that a queue took is delivered", s.onlyRoutedIsDelivered)
	t.Run("a returned message fails no other", s.returnFailsNoOther)
	t.Run("a connection that was lost between attempts costs none", s.lostConnection)
	t.Run("TLS works in both directions", s.withTLS)
	t.Run("the source conforms", s.sourceConforms)
	t.Run("a second reader stands by until the first is gone", s.standby)
	t.Run("a queue that cannot be read is an error", s.unreadableQueues)
	t.Run("so is one that another client consumes", s.otherConsumer)
}

// with runs do on a new connection, so that it works after a restart.
func (s server) with(t *testing.T, do func(*amqp.Channel)) {
	connection, err := amqp.Dial("amqp://" + user + "@" + s.Address)
	require.NoError(t, err)
	defer connection.Close()
	channel, err := connection.Channel()
	require.NoError(t, err)
	do(channel)
}

func (s server) newQueue(t *testing.T, arguments amqp.Table) string {
	name := uuid.NewString()
	s.with(t, func(channel *amqp.Channel) {
		_, err := channel.QueueDeclare(name, true, false, false, false, arguments)
		require.NoError(t, err)
	})
	return name
}

func (s server) send(t *testing.T, queue string, messages ...source.Message) {
	s.with(t, func(channel *amqp.Channel) {
		require.NoError(t, channel.Confirm(false))
		for _, message := range messages {
			publishing := amqp.Publishing{DeliveryMode: amqp.Persistent, MessageId: message.ID, Headers: amqp.Table{}, Body: message.Body}
			for name, value := range message.Headers {
				publishing.Headers[name] = value
			}
			confirmation, err := channel.PublishWithDeferredConfirm("", queue, true, false, publishing)
			require.NoError(t, err)
			require.True(t, confirmation.Wait())
		}
	})
}

// drain takes all that a queue has.
func (s server) drain(t *testing.T, queue string) (deliveries []amqp.Delivery) {
	s.with(t, func(channel *amqp.Channel) {
		for {
			delivery, found, err := channel.Get(queue, true)
			require.NoError(t, err)
			if !found {
				return
			}
			deliveries = append(deliveries, delivery)
		}
	})
	return deliveries
}

func (s server) url(query string) string { return "amqp://" + s.Address + "?tls=false&" + query }

func (s server) sourceURL(queue string) string {
	return "amqp://" + user + "@" + s.Address + "?tls=false&queue=" + queue
}

func login(password string) *models.Auth {
	return &models.Auth{Type: models.AuthPassword, Username: testkit.RabbitMQUser, Password: password}
}

func newDestination(t *testing.T, config egress.Config) destination.Destination {
	return newDestinationOf(t, Destination, config)
}

func newDestinationOf(t *testing.T, kind broker.Kind, config egress.Config) destination.Destination {
	config.AllowNetworks = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	client, err := egress.New(config)
	require.NoError(t, err)
	brokers := broker.New(broker.Config{Egress: client, AllowPlaintext: true}, kind)
	t.Cleanup(brokers.Close)
	return brokers.Destinations()[0]
}

func newMessage(address string) destination.Message {
	message := brokertest.Message(address, login(testkit.RabbitMQPassword))
	message.Timeout = patience
	return message
}

func parse(t *testing.T, address string) source.Broker {
	sources, err := source.Parse([]string{address}, Source)
	require.NoError(t, err)
	return sources[0].Broker
}
