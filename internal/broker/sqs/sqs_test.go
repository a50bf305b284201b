package sqs_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	awssqs "github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker/brokertest"
	"github.com/postrider-dev/postrider/internal/broker/cloudtest"
	"github.com/postrider-dev/postrider/internal/broker/sqs"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/source/sourcetest"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const maxMessageBytes = 8 << 10

// server is moto, which Postrider reaches through a relay and the test directly.
type server struct {
	*testkit.Relay
	client *awssqs.Client
}

func (s server) url(name string) string {
	return "sqs://" + cloudtest.Region + "/" + testkit.MotoAccount + "/" + name + "?endpoint=http://" + s.Address()
}

func (s server) create(t *testing.T, fifo bool) (name string, queue *string) {
	name = uuid.NewString()
	attributes := map[string]string{"VisibilityTimeout": "2", "MaximumMessageSize": fmt.Sprint(maxMessageBytes)}
	if fifo {
		name += ".fifo"
		attributes["FifoQueue"] = "true"
		attributes["VisibilityTimeout"] = "600"
	}
	created, err := s.client.CreateQueue(t.Context(), &awssqs.CreateQueueInput{QueueName: &name, Attributes: attributes})
	require.NoError(t, err)
	return name, created.QueueUrl
}

func (s server) destination(t *testing.T, fifo bool) brokertest.Queue {
	name, queue := s.create(t, fifo)
	return brokertest.Queue{URL: s.url(name), MissingURL: s.url("missing"), Auth: cloudtest.AWSKeys(), Read: func() []brokertest.Received {
		var all []brokertest.Received
		for _, message := range cloudtest.TakeFromSQS(t, s.client, queue) {
			attributes := map[string]string{}
			for name, value := range message.MessageAttributes {
				attributes[name] = *value.StringValue
			}
			all = append(all, brokertest.Received{Body: []byte(*message.Body), Attributes: attributes, Key: message.Attributes["MessageGroupId"]})
		}
		return all
	}}
}

func (s server) source(t *testing.T, fifo bool) sourcetest.Queue {
	cloudtest.OwnAWSIdentity(t, "http://"+s.Address())
	name, queue := s.create(t, fifo)
	return sourcetest.Queue{URL: s.url(name), Stop: s.Stop, Start: s.Start, Unordered: !fifo, Send: func(messages ...source.Message) {
		for _, message := range messages {
			input := &awssqs.SendMessageInput{QueueUrl: queue, MessageBody: aws.String(string(message.Body))}
			input.MessageAttributes = map[string]types.MessageAttributeValue{}
			for name, value := range message.Headers {
				input.MessageAttributes[name] = types.MessageAttributeValue{DataType: aws.String("String"), StringValue: &value}
			}
			if fifo {
				input.MessageGroupId = aws.String("group")
				input.MessageDeduplicationId = &message.ID
			}
			_, err := s.client.SendMessage(t.Context(), input)
			require.NoError(t, err)
		}
	}}
}

func TestOnMoto(t *testing.T) {
	moto := testkit.NewMoto(t)
	s := server{Relay: testkit.NewRelay(t, moto.Address()), client: awssqs.NewFromConfig(cloudtest.AWSConfig(moto.URL()))}
	for name, fifo := range map[string]bool{"standard": false, "FIFO": true} {
		t.Run(name+" destination", func(t *testing.T) {
			brokertest.Run(t, brokertest.Server{
				Kind: sqs.Destination, Stop: s.Stop, Start: s.Start, TooLarge: maxMessageBytes, Keyed: fifo, Deduplicates: fifo,
				NewQueue: func(t *testing.T) brokertest.Queue { return s.destination(t, fifo) },
			})
		})
	}
	// The suite cannot run on a FIFO queue: unlike SQS, moto reorders a group when two readers wait, or one dies.
	t.Run("source", func(t *testing.T) {
		sourcetest.Run(t, sqs.Source, func(t *testing.T) sourcetest.Queue { return s.source(t, false) })
	})
	t.Run("a reader gets a FIFO group in order", s.readsInOrder)
	t.Run("headers that do not fit share an attribute", s.overflow)
	t.Run("a key that SQS would refuse still makes one group", s.groups)
}

func (s server) readsInOrder(t *testing.T) {
	queue := s.source(t, true)
	var want, got []string
	for i := range 12 {
		want = append(want, fmt.Sprint(i))
		queue.Send(source.Message{ID: uuid.NewString(), Body: []byte(want[i])})
	}
	sources, err := source.Parse([]string{queue.URL}, sqs.Source)
	require.NoError(t, err)
	reader, err := sources[0].Broker.Open(t.Context())
	require.NoError(t, err)
	defer reader.Close()
	for len(got) < len(want) {
		messages, err := reader.Fetch(t.Context())
		require.NoError(t, err)
		require.NoError(t, reader.Ack(t.Context()))
		for _, message := range messages {
			got = append(got, string(message.Body))
		}
	}
	require.Equal(t, want, got)
}

func (s server) overflow(t *testing.T) {
	queue := s.destination(t, false)
	message := brokertest.Message(queue.URL, queue.Auth)
	message.Header.Set("Webhook-Signature", "v1,abc")
	own := map[string]string{"A-Empty": "", "A!": "odd", "AWS.Trace": "reserved", "Postrider-Headers": "taken"}
	for i := range 12 {
		own[fmt.Sprint("A-", i)] = "value"
	}
	for name, value := range own {
		message.Header.Set(name, value)
	}
	message.Endpoint.Credentials.Headers = own
	result := cloudtest.Open(t, sqs.Destination, "").Send(t.Context(), message)
	require.Equal(t, egress.OutcomeSuccess, result.Outcome, result.Message)

	attributes := queue.Read()[0].Attributes
	require.Len(t, attributes, 10)
	require.Equal(t, "v1,abc", attributes["webhook-signature"])
	require.NoError(t, json.Unmarshal([]byte(attributes["postrider-headers"]), &attributes))
	require.Equal(t, message.Attributes(), attributes)
}

func (s server) groups(t *testing.T) {
	queue := s.destination(t, true)
	d := cloudtest.Open(t, sqs.Destination, "")
	groups := map[string]bool{}
	for _, key := range []string{"José Silva", "José Silva", strings.Repeat("k", 129)} {
		message := brokertest.Message(queue.URL, queue.Auth)
		message.Event.OrderingKey = key
		require.Equal(t, egress.OutcomeSuccess, d.Send(t.Context(), message).Outcome)
		group := queue.Read()[0].Key
		require.Regexp(t, `^[0-9a-f]{64}$`, group)
		groups[group] = true
	}
	require.Len(t, groups, 2)
}

func TestADestinationsURLIsChecked(t *testing.T) {
	cloudtest.Open(t, sqs.Destination, "").Refuses(t, map[string]string{
		"sqs://eu-west-1/orders":                "an account and a queue",
		"sqs://eu-west-1/123456789012/a/b":      "an account and a queue",
		"sqs://example.com/123456789012/orders": "region",
	})
}

func TestASourcesURLIsChecked(t *testing.T) {
	for address, text := range map[string]string{
		"sqs://key:hunter2@eu-west-1/orders":                            "an account and a queue",
		"sqs://hunter2@eu-west-1/123456789012/orders":                   "both keys",
		"sqs://key:hunter2@eu-west-1/123456789012/orders?wait=1":        `"wait"`,
		"sqs://key:hunter2@eu-west-1/123456789012/orders?endpoint=host": "only a server",
	} {
		_, err := source.Parse([]string{address}, sqs.Source)
		require.ErrorContains(t, err, text)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestASourceUsesItsURLsKeysAndReportsAFailedDelete(t *testing.T) {
	stub := cloudtest.NewStub(t, cloudtest.Always(http.StatusOK,
		`{"Messages":[{"MessageId":"1","ReceiptHandle":"h","Body":"{}"}],"Failed":[{"Id":"0","Code":"ReceiptHandleIsInvalid"}]}`))
	cloudtest.OwnAWSIdentity(t, stub.URL)
	address, err := url.Parse("sqs://AKIAINTHEURL:made%2Fup@eu-west-1/123456789012/orders?endpoint=" + stub.URL)
	require.NoError(t, err)
	queue, err := sqs.Source.Parse(address)
	require.NoError(t, err)
	require.Equal(t, "sqs://eu-west-1/123456789012/orders", queue.Name())

	reader, err := queue.Open(t.Context())
	require.NoError(t, err)
	defer reader.Close()
	_, err = reader.Fetch(t.Context())
	require.NoError(t, err)
	require.ErrorContains(t, reader.Ack(t.Context()), "ReceiptHandleIsInvalid")
	require.Contains(t, stub.Requests()[0].Header.Get("Authorization"), "AKIAINTHEURL")
}
