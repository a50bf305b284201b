package kafka

import (
	"bytes"
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/source/sourcetest"
)

func TestSourceConforms(t *testing.T) {
	t.Parallel()
	sourcetest.Run(t, Source, func(t *testing.T) sourcetest.Queue {
		c := newCluster(t)
		return sourcetest.Queue{
			URL: c.sourceURL("events"), Stop: c.stop, Start: c.start,
			Send: func(messages ...source.Message) {
				var records []*kgo.Record
				for _, message := range messages {
					record := &kgo.Record{Topic: "events", Value: message.Body}
					for name, value := range message.Headers {
						record.Headers = append(record.Headers, kgo.RecordHeader{Key: name, Value: []byte(value)})
					}
					records = append(records, record)
				}
				require.NoError(t, c.client(t).ProduceSync(t.Context(), records...).FirstErr())
			},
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

func TestAnAbortedTransactionMakesNoEvent(t *testing.T) {
	c := newCluster(t)
	client := c.client(t, kgo.TransactionalID("shop"))
	for _, end := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit} {
		require.NoError(t, client.BeginTransaction())
		record := &kgo.Record{Topic: "events", Value: []byte("aborted")}
		if end == kgo.TryCommit {
			record.Value = []byte("committed")
		}
		require.NoError(t, client.ProduceSync(t.Context(), record).FirstErr())
		require.NoError(t, client.EndTransaction(t.Context(), end))
	}
	messages := fetch(t, open(t, c.sourceURL("events")))
	require.Len(t, messages, 1)
	require.Equal(t, "committed", string(messages[0].Body))
}

func TestAFetchIsBoundedAndItsAckCoversNoMore(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	// Compressed, these all come in one response.
	var records []*kgo.Record
	for range 12 {
		records = append(records, &kgo.Record{Topic: "events", Value: bytes.Repeat([]byte("x"), 1<<20)})
	}
	client := c.client(t, kgo.ProducerBatchMaxBytes(2<<20), kgo.ProducerBatchCompression(kgo.GzipCompression()))
	require.NoError(t, client.ProduceSync(t.Context(), records...).FirstErr())

	first := open(t, c.sourceURL("events"))
	require.Len(t, fetch(t, first), source.MaxBytes>>20)
	require.NoError(t, first.Ack(t.Context()))
	first.Close()
	require.Len(t, fetch(t, open(t, c.sourceURL("events"))), len(records)-source.MaxBytes>>20)
}

func TestALeaderThatCannotBeReachedIsNotTakenForAnIdleTopic(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	topic := parse(t, c.sourceURL("events")).(*subscription)
	topic.options = append(topic.options, kgo.Dialer((&seedDialer{}).DialContext))
	require.NoError(t, topic.Check(t.Context()))

	c.stop()
	c.options = append(c.options, advertising("127.0.0.2"))
	c.start()
	require.Error(t, topic.Check(t.Context()))
	reader, err := topic.Open(t.Context())
	if err == nil {
		defer reader.Close()
		_, err = reader.Fetch(t.Context())
	}
	require.ErrorContains(t, err, "not this test's server")
}

func TestAMissingTopicIsNamedAndNotCreated(t *testing.T) {
	c := newCluster(t, kfake.AllowAutoTopicCreation())
	_, err := parse(t, c.sourceURL("missing")).Open(t.Context())
	require.ErrorContains(t, err, "UNKNOWN_TOPIC_OR_PARTITION")
	require.Nil(t, c.TopicInfo("missing"))
}

func TestAnOffsetThatIsUsedAgainIsAnotherMessage(t *testing.T) {
	first := kgo.Record{Topic: "events", Timestamp: time.UnixMilli(1), Value: []byte("a")}
	later, other := first, first
	later.Timestamp = time.UnixMilli(2)
	other.Value = []byte("b")
	// The id is a stored format: with another, a redelivery after an upgrade would make a second event.
	require.Equal(t, "kafka/events/0/0/1/ca978112ca1bbdca", messageOf(&first).ID)
	require.NotEqual(t, messageOf(&first).ID, messageOf(&later).ID)
	require.NotEqual(t, messageOf(&first).ID, messageOf(&other).ID)
}

func TestABadSourceURLIsExplainedWithoutItsPassword(t *testing.T) {
	for address, want := range map[string]string{
		"kafka://u:hunter2@/events":                         "no host",
		"kafka://u:hunter2@host":                            "topic",
		"kafka://u:hunter2@host/events?grop=a":              `no parameter "grop"`,
		"kafka://u:hunter2@host/events?group=a&group=b":     "given twice",
		"kafka://u:hunter2@host/events?sasl=gssapi":         "scram-sha-512",
		"kafka://u:hunter2@host/events?brokers=a:1,b":       "host:port",
		"kafka://u:hunter2@host/events?tls=no":              "true or false",
		"kafka://u:hunter2@host/events?cert_file=a":         "go together",
		"kafka://u:hunter2@host/events?tls=false&ca_file=a": "cannot go with",
		"kafka://hunter2@host/events":                       "a user and a password",
		"kafka://host/events?sasl=plain":                    "a user and a password",
	} {
		_, err := source.Parse([]string{address}, Source)
		require.ErrorContains(t, err, want, address)
		require.NotContains(t, err.Error(), "hunter2")
	}
	require.Equal(t, "kafka://host:9092/events", parse(t, "kafka://u:hunter2@host/events?brokers=a:1,b:2").Name())
}
