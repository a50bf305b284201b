package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/models"
)

const (
	// deliveryHeader lets a consumer drop duplicates, which Kafka itself does only within one attempt.
	deliveryHeader = "postrider-delivery-id"
	// maxBatchBytes is high so that the topic's own limit decides what is too large.
	maxBatchBytes = 64 << 20
	// maxResponseBytes bounds what a customer's server can have us allocate.
	maxResponseBytes = 1 << 20
)

// Destination sends to kafka://host:port/topic.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: scheme, Name: "Kafka",
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Bootstrap server", Example: "kafka.example.com:9092"},
			{Name: destination.FieldPath, Label: "Topic", Example: "events"},
			{Name: saslParameter, Label: "SASL mechanism", Optional: true, Choices: saslChoices},
		},
		Auth: []models.AuthType{models.AuthPassword, models.AuthCertificate},
	},
	CheckURL: checkTopic,
	Open:     openProducer,
}

type producer struct {
	client *kgo.Client
	topic  string
	// batching is held for writing by a message that must have a batch to itself.
	batching sync.RWMutex
}

func openProducer(ctx context.Context, target *broker.Target) (broker.Client, error) {
	options := append(commonOptions(target.Dial, seedOf(target.URL)),
		kgo.RequiredAcks(kgo.AllISRAcks()),
		kgo.RecordRetries(retries),
		kgo.UnknownTopicRetries(retries),
		// Without this a message would be retried after its attempt had ended.
		kgo.AllowIdempotentProduceCancellation(),
		kgo.ProducerLinger(0),
		kgo.ProducerBatchCompression(kgo.NoCompression()),
		kgo.ProducerBatchMaxBytes(maxBatchBytes),
		kgo.BrokerMaxReadBytes(maxResponseBytes),
		kgo.FetchMaxBytes(maxResponseBytes), // nothing is fetched, but the client wants the two to agree
	)
	saslName := target.URL.Query().Get(saslParameter)
	switch {
	case target.Auth.Type == models.AuthPassword:
		options = append(options, kgo.SASL(mechanism(saslName, target.Auth.Username, target.Auth.Password)))
	case saslName != "":
		return nil, broker.Denied("the URL names a SASL mechanism, and auth has no password")
	}
	client, err := kgo.NewClient(options...)
	if err != nil {
		return nil, fmt.Errorf("making the client: %w", err)
	}
	p := &producer{client: client, topic: topicOf(target.URL)}
	// Producing would hide the cause of these failures behind its retries.
	if _, err := describeTopic(ctx, client, p.topic); err != nil {
		client.Close()
		return nil, p.explain(err)
	}
	return p, nil
}

func (p *producer) Send(ctx context.Context, message destination.Message) error {
	err := p.produce(ctx, message, p.batching.RLocker())
	// Kafka refuses a whole batch, so the fault may be another message's, or nobody's.
	if isTooLarge(err) {
		err = p.produce(ctx, message, &p.batching)
	}
	if isTooLarge(err) {
		return broker.TooLarge(len(message.Body), 0)
	}
	return p.explain(err)
}

func (p *producer) produce(ctx context.Context, message destination.Message, lock sync.Locker) error {
	lock.Lock()
	defer lock.Unlock()
	return p.client.ProduceSync(ctx, p.record(message)).FirstErr()
}

func (p *producer) record(message destination.Message) *kgo.Record {
	record := &kgo.Record{Topic: p.topic, Value: message.Body}
	// An empty key would put all unordered messages in one partition.
	if key := message.Event.OrderingKey; key != "" {
		record.Key = []byte(key)
	}
	attributes := message.Attributes()
	attributes[deliveryHeader] = message.DeliveryID.String()
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		record.Headers = append(record.Headers, kgo.RecordHeader{Key: name, Value: []byte(attributes[name])})
	}
	return record
}

func (p *producer) Close() { p.client.Close() }

func isTooLarge(err error) bool {
	return errors.Is(err, kerr.MessageTooLarge) || errors.Is(err, kerr.RecordListTooLarge)
}

// explain words the broker's own errors, and returns any other as it is.
func (p *producer) explain(err error) error {
	if closed, ok := errors.AsType[*kgo.ErrFirstReadEOF](err); ok {
		// Only the text, which asks whether TLS or SASL is missing. The cause inside would be worded as any closed connection.
		return errors.New(closed.Error())
	}
	refusal, ok := errors.AsType[*kerr.Error](err)
	if !ok {
		return err
	}
	switch refusal.Code {
	case kerr.UnknownTopicOrPartition.Code:
		return broker.Rejected("the topic %s does not exist", p.topic)
	case kerr.SaslAuthenticationFailed.Code:
		return broker.Denied("the user name or the password is wrong")
	case kerr.UnsupportedSaslMechanism.Code, kerr.IllegalSaslState.Code:
		return broker.Denied("the broker does not take this SASL mechanism; see the URL's parameter %s", saslParameter)
	case kerr.TopicAuthorizationFailed.Code, kerr.ClusterAuthorizationFailed.Code:
		return broker.Denied("the user may not write to the topic %s (%s)", p.topic, refusal.Message)
	case kerr.InvalidRecord.Code, kerr.NotEnoughReplicas.Code:
		return broker.Rejected("%v", refusal)
	default:
		// The message may have been stored, and the client may be of no more use.
		return err
	}
}
