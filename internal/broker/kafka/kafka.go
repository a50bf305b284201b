// Package kafka sends deliveries to a Kafka topic, and reads events from one.
package kafka

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	scheme      = "kafka"
	defaultPort = "9092"
	clientID    = "postrider"

	// A few quick retries get over a change of leader. Whatever lasts longer is reported.
	retries    = 3
	retryPause = 200 * time.Millisecond
)

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

func topicOf(address *url.URL) string { return strings.TrimPrefix(address.Path, "/") }

func seedOf(address *url.URL) string {
	return net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), defaultPort))
}

func checkTopic(address *url.URL) error {
	if !topicName.MatchString(topicOf(address)) {
		return errors.New("the URL's path must be a topic: up to 249 letters, digits, dots, underscores and hyphens")
	}
	return nil
}

// commonOptions have a client make every connection with dial, also those to the brokers that the cluster advertises.
func commonOptions(dial dialFunc, seeds ...string) []kgo.Opt {
	return []kgo.Opt{
		kgo.SeedBrokers(seeds...),
		kgo.Dialer(dial),
		kgo.ClientID(clientID),
		kgo.DisableClientMetrics(),
		kgo.RequestRetries(retries),
		kgo.RetryBackoffFn(func(int) time.Duration { return retryPause }),
		kgo.MetadataMinAge(retryPause),
		kgo.MetadataMaxAge(time.Minute),
	}
}

// describeTopic asks the cluster about a topic, and does not create it.
func describeTopic(ctx context.Context, client *kgo.Client, topic string) (kmsg.MetadataResponseTopic, error) {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &topic}}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return kmsg.MetadataResponseTopic{}, err
	}
	if len(response.Topics) != 1 {
		return kmsg.MetadataResponseTopic{}, errors.New("the broker did not describe the topic")
	}
	return response.Topics[0], kerr.ErrorForCode(response.Topics[0].ErrorCode)
}
