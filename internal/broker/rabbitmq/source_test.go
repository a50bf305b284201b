package rabbitmq

import (
	"context"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/source/sourcetest"
)

func (s server) sourceConforms(t *testing.T) {
	sourcetest.Run(t, Source, func(t *testing.T) sourcetest.Queue {
		queue := s.newQueue(t, amqp.Table{amqp.QueueTypeArg: amqp.QueueTypeQuorum})
		return sourcetest.Queue{
			// Not Kill: RabbitMQ would forget a quorum queue that is so new.
			URL: s.sourceURL(queue), Stop: s.Stop, Start: s.Up,
			Send: func(messages ...source.Message) { s.send(t, queue, messages...) },
		}
	})
}

func open(t *testing.T, address string) source.Reader {
	reader, err := parse(t, address).Open(t.Context())
	require.NoError(t, err)
	t.Cleanup(reader.Close)
	return reader
}

func fetch(t *testing.T, reader source.Reader) []source.Message {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for {
		messages, err := reader.Fetch(ctx)
		require.NoError(t, err)
		if len(messages) > 0 {
			return messages
		}
	}
}

func (s server) standby(t *testing.T) {
	for name, arguments := range map[string]amqp.Table{
		"classic":                nil,
		"quorum":                 {amqp.QueueTypeArg: amqp.QueueTypeQuorum},
		"single active consumer": {amqp.SingleActiveConsumerArg: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			queue := s.newQueue(t, arguments)
			first := open(t, s.sourceURL(queue))
			second := open(t, s.sourceURL(queue))
			s.send(t, queue, source.Message{Body: []byte("1")}, source.Message{Body: []byte("2")})
			held := fetch(t, first)
			require.Empty(t, held[0].ID, "a message without an id must not be given one")
			messages, err := second.Fetch(t.Context())
			require.NoError(t, err)
			require.Empty(t, messages)

			require.NoError(t, first.(*reader).socket.Close())
			require.Equal(t, "1", string(fetch(t, second)[0].Body))
		})
	}
}

func (s server) unreadableQueues(t *testing.T) {
	require.ErrorContains(t, parse(t, s.sourceURL("missing")).Check(t.Context()), "no queue 'missing'")

	stream := s.newQueue(t, amqp.Table{amqp.QueueTypeArg: amqp.QueueTypeStream})
	_, err := parse(t, s.sourceURL(stream)).Open(t.Context())
	require.ErrorContains(t, err, "must be a classic or a quorum queue")

	queue := s.newQueue(t, nil)
	reader := open(t, s.sourceURL(queue))
	s.with(t, func(channel *amqp.Channel) {
		_, err := channel.QueueDelete(queue, false, false, false)
		require.NoError(t, err)
	})
	for err = nil; err == nil; {
		_, err = reader.Fetch(t.Context())
	}
	require.ErrorContains(t, err, "cancelled the consumer")
}

func (s server) otherConsumer(t *testing.T) {
	queue := s.newQueue(t, amqp.Table{amqp.SingleActiveConsumerArg: true})
	s.with(t, func(channel *amqp.Channel) {
		_, err := channel.Consume(queue, "", false, false, false, false, nil)
		require.NoError(t, err)
		_, err = open(t, s.sourceURL(queue)).Fetch(t.Context())
		require.ErrorContains(t, err, "another client consumes the queue")
	})
}

func TestAMessageKeepsItsIDAndItsHeaders(t *testing.T) {
	r := reader{subscription: &subscription{vhost: "/", queue: "events"}}
	message := r.messageOf(amqp.Delivery{
		MessageId: "7", ContentType: "application/json",
		Headers: amqp.Table{"text": "a", "bytes": []byte("b"), "number": int32(3), "time": time.Unix(0, 0), "void": nil},
	})
	// The id is a stored format: with another, a redelivery after an upgrade would make a second event.
	require.Equal(t, `amqp/"/"/"events"/7`, message.ID)
	require.Equal(t, map[string]string{
		"content-type": "application/json", "text": "a", "bytes": "b", "number": "3", "time": "1970-01-01T00:00:00Z",
	}, message.Headers)
}

func TestABadSourceURLIsExplainedWithoutItsPassword(t *testing.T) {
	for address, want := range map[string]string{
		"amqp://u:hunter2@host":                    "lacks a host or a queue",
		"amqp://u:hunter2@/?queue=a":               "lacks a host or a queue",
		"amqp://u:hunter2@host?queue=a&exchange=b": `no parameter "exchange"`,
		"amqp://hunter2@host?queue=a":              "a user with a password",
		"amqp://host?queue=a":                      "a user with a password",
	} {
		_, err := source.Parse([]string{address}, Source)
		require.ErrorContains(t, err, want, address)
		require.NotContains(t, err.Error(), "hunter2")
	}
	require.Equal(t, "amqp://host:5671/shop?queue=a", parse(t, "amqp://u:hunter2@host/shop?queue=a").Name())
}
