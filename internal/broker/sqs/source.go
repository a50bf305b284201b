package sqs

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/awsclient"
	"github.com/postrider-dev/postrider/internal/source"
)

// maxBatch is the most messages that SQS hands over, or deletes, at once.
const maxBatch = 10

// Source reads a queue, with the keys that the URL has as its user and password, or else with the server's own AWS identity.
var Source = source.Kind{Schemes: []string{scheme}, Parse: parseSource}

type queue struct {
	// endpoint is nil for AWS itself.
	address, endpoint *url.URL
}

func parseSource(address *url.URL) (source.Broker, error) {
	if err := checkURL(address); err != nil {
		return nil, err
	}
	secret, _ := address.User.Password()
	if address.User != nil && (address.User.Username() == "" || secret == "") {
		return nil, errors.New("give both keys, as in sqs://ACCESS_KEY_ID:SECRET_ACCESS_KEY@eu-west-1/123456789012/orders, or neither")
	}
	endpoint, err := broker.SourceEndpoint(address)
	if err != nil {
		return nil, err
	}
	return queue{address: address, endpoint: endpoint}, nil
}

func (q queue) Name() string { return scheme + "://" + q.address.Host + q.address.Path }

func (q queue) Check(ctx context.Context) error {
	_, err := q.Open(ctx)
	return err
}

func (q queue) Open(ctx context.Context) (source.Reader, error) {
	options := []func(*config.LoadOptions) error{config.WithRegion(q.address.Host)}
	if secret, given := q.address.User.Password(); given {
		options = append(options, config.WithCredentialsProvider(credentials.NewStaticCredentialsProvider(q.address.User.Username(), secret, "")))
	}
	settings, err := config.LoadDefaultConfig(ctx, options...)
	if err != nil {
		return nil, fmt.Errorf("loading the AWS settings: %w", err)
	}
	client := sqs.NewFromConfig(settings, func(o *sqs.Options) {
		o.Retryer = awsclient.NoRetries()
		if q.endpoint != nil {
			o.BaseEndpoint = aws.String(q.endpoint.String())
		}
	})
	r := &reader{client: client, queue: queueURL(q.address, q.endpoint)}
	_, err = client.GetQueueAttributes(ctx, &sqs.GetQueueAttributesInput{
		QueueUrl: &r.queue, AttributeNames: []types.QueueAttributeName{types.QueueAttributeNameQueueArn},
	})
	if err != nil {
		return nil, fmt.Errorf("finding the queue: %w", err)
	}
	return r, nil
}

// reader leaves order to SQS, which holds back a FIFO group while any reader has one of its messages.
type reader struct {
	client  *sqs.Client
	queue   string
	fetched []types.DeleteMessageBatchRequestEntry
}

func (r *reader) Fetch(ctx context.Context) ([]source.Message, error) {
	received, err := r.client.ReceiveMessage(ctx, &sqs.ReceiveMessageInput{
		QueueUrl: &r.queue, MaxNumberOfMessages: maxBatch, WaitTimeSeconds: int32(source.MaxWait / time.Second), MessageAttributeNames: []string{"All"},
	})
	if err != nil {
		return nil, fmt.Errorf("receiving messages: %w", err)
	}
	r.fetched = nil
	var messages []source.Message
	for i, message := range received.Messages {
		r.fetched = append(r.fetched, types.DeleteMessageBatchRequestEntry{Id: aws.String(strconv.Itoa(i)), ReceiptHandle: message.ReceiptHandle})
		messages = append(messages, messageOf(message))
	}
	return messages, nil
}

func messageOf(message types.Message) source.Message {
	headers := make(map[string]string, len(message.MessageAttributes))
	for name, value := range message.MessageAttributes {
		headers[name] = aws.ToString(value.StringValue) + string(value.BinaryValue) // it has one of the two
	}
	// The id is a UUID, so it needs no queue's name.
	return source.Message{ID: aws.ToString(message.MessageId), Headers: headers, Body: []byte(aws.ToString(message.Body))}
}

func (r *reader) Ack(ctx context.Context) error {
	deleted, err := r.client.DeleteMessageBatch(ctx, &sqs.DeleteMessageBatchInput{QueueUrl: &r.queue, Entries: r.fetched})
	if err != nil {
		return fmt.Errorf("deleting messages: %w", err)
	}
	if len(deleted.Failed) > 0 {
		first := deleted.Failed[0]
		return fmt.Errorf("deleting %d of %d messages: %s: %s", len(deleted.Failed), len(r.fetched), aws.ToString(first.Code), aws.ToString(first.Message))
	}
	return nil
}

// Close leaves unacknowledged messages to the queue's visibility timeout, and idle connections to the SDK's own.
func (*reader) Close() {}
