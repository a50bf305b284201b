package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/postrider-dev/postrider/internal/source"
)

const (
	groupParameter = "group"
	// seedsParameter names further bootstrap servers, with commas between them.
	seedsParameter = "brokers"
	defaultGroup   = "postrider"

	// sessionTimeout is how long the partitions of a killed server wait for another.
	sessionTimeout    = 10 * time.Second
	heartbeatInterval = time.Second
)

// Source reads kafka://user:password@host:port/topic?group=name.
var Source = source.Kind{Schemes: []string{scheme}, Parse: parseSource}

// subscription is a topic, and the consumer group that reads it.
type subscription struct {
	name, topic, group string
	options            []kgo.Opt
}

func parseSource(address *url.URL) (source.Broker, error) {
	if address.Hostname() == "" {
		return nil, errors.New("it names no host")
	}
	if err := checkTopic(address); err != nil {
		return nil, err
	}
	query := address.Query()
	dialer, err := source.ParseDialer(query, groupParameter, seedsParameter, saslParameter)
	if err != nil {
		return nil, err
	}
	seeds := []string{seedOf(address)}
	if query.Has(seedsParameter) {
		for seed := range strings.SplitSeq(query.Get(seedsParameter), ",") {
			host, _, err := net.SplitHostPort(seed)
			if err != nil || host == "" {
				return nil, fmt.Errorf("%s must be a list of host:port", seedsParameter)
			}
			seeds = append(seeds, seed)
		}
	}
	s := &subscription{topic: topicOf(address), group: cmp.Or(query.Get(groupParameter), defaultGroup), options: commonOptions(dialer.Dial, seeds...)}
	s.name = scheme + "://" + seeds[0] + "/" + s.topic

	saslName := query.Get(saslParameter)
	password, hasPassword := address.User.Password()
	switch {
	case saslName != "" && !slices.Contains(saslChoices, saslName):
		return nil, fmt.Errorf("%s must be one of %s", saslParameter, strings.Join(saslChoices, ", "))
	case hasPassword:
		s.options = append(s.options, kgo.SASL(mechanism(saslName, address.User.Username(), password)))
	case saslName != "" || address.User != nil:
		return nil, errors.New("SASL needs a user and a password, as in kafka://user:password@host/topic")
	}
	return s, nil
}

func (s *subscription) Name() string { return s.name }

func (s *subscription) Check(ctx context.Context) error {
	c, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer c.Close()
	return c.probe(ctx)
}

// Open does not probe, so that one partition without a leader does not keep the others from being read.
func (s *subscription) Open(ctx context.Context) (source.Reader, error) {
	r, err := s.connect(ctx,
		kgo.ConsumerGroup(s.group),
		kgo.ConsumeTopics(s.topic),
		kgo.ConsumeResetOffset(kgo.NewOffset().AtStart()),
		// What a producer's transaction aborted never happened.
		kgo.FetchIsolationLevel(kgo.ReadCommitted()),
		kgo.FetchMaxBytes(source.MaxBytes),
		kgo.DisableAutoCommit(),
		// A partition stays ours until what was read from it has been acknowledged.
		kgo.BlockRebalanceOnPoll(),
		kgo.SessionTimeout(sessionTimeout),
		kgo.HeartbeatInterval(heartbeatInterval),
	)
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (s *subscription) connect(ctx context.Context, options ...kgo.Opt) (*reader, error) {
	life, abort := context.WithCancel(context.WithoutCancel(ctx))
	client, err := kgo.NewClient(slices.Concat(s.options, options, []kgo.Opt{kgo.WithContext(life)})...)
	if err != nil {
		abort()
		return nil, fmt.Errorf("making the client: %w", err)
	}
	r := &reader{subscription: s, client: client, abort: abort}
	forget := context.AfterFunc(ctx, abort)
	defer forget()
	topic, err := describeTopic(ctx, client, s.topic)
	if err != nil {
		r.Close()
		return nil, fmt.Errorf("looking up the topic: %w", err)
	}
	r.topicID = topic.TopicID
	return r, nil
}
