package sqs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/broker/awsclient"
	"github.com/postrider-dev/postrider/internal/destination"
)

// Destination sends each delivery as one message.
var Destination = broker.Kind{
	Description: destination.Description{
		Scheme: scheme, Name: "Amazon SQS", Auth: awsclient.AuthTypes(), NeedsAuth: true,
		Fields: []destination.Field{
			{Name: destination.FieldHost, Label: "Region", Example: "eu-west-1"},
			{Name: destination.FieldPath, Label: "Account and queue", Example: "123456789012/orders"},
		},
	},
	Cloud: true, CheckURL: checkURL, CheckAuth: awsclient.CheckAuth, Open: openSender,
}

var groupPattern = regexp.MustCompile(`^[!-~]{1,128}$`)

type sender struct {
	client *sqs.Client
	queue  string
}

func openSender(ctx context.Context, target *broker.Target) (broker.Client, error) {
	config, err := awsclient.Config(ctx, target, target.URL.Host)
	if err != nil {
		return nil, err
	}
	return &sender{client: sqs.NewFromConfig(config), queue: queueURL(target.URL, target.Endpoint)}, nil
}

func (s *sender) Send(ctx context.Context, message destination.Message) error {
	// The SDK would replace the bad bytes, and so break the signature.
	if !utf8.Valid(message.Body) {
		return broker.Rejected("SQS takes only UTF-8, and the body is not")
	}
	attributes, err := attributesOf(message)
	if err != nil {
		return err
	}
	input := &sqs.SendMessageInput{QueueUrl: &s.queue, MessageBody: aws.String(string(message.Body)), MessageAttributes: attributes}
	if strings.HasSuffix(s.queue, ".fifo") {
		input.MessageGroupId = aws.String(groupOf(message))
		input.MessageDeduplicationId = aws.String(message.DeliveryID.String())
	}
	sent, err := s.client.SendMessage(ctx, input)
	if err != nil {
		return awsclient.Explain(err, len(message.Body))
	}
	if aws.ToString(sent.MessageId) == "" {
		return awsclient.ErrNoReceipt
	}
	return nil
}

// Close has nothing to do: the connections are the target's.
func (*sender) Close() {}

// groupOf returns the ordering key, or its hash if SQS would refuse it. A message without one waits for no other.
func groupOf(message destination.Message) string {
	key := message.Event.OrderingKey
	switch {
	case key == "":
		return message.DeliveryID.String()
	case groupPattern.MatchString(key):
		return key
	default:
		hash := sha256.Sum256([]byte(key))
		return hex.EncodeToString(hash[:])
	}
}
