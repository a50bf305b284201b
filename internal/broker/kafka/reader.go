package kafka

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/postrider-dev/postrider/internal/source"
)

const (
	// leaveTimeout is how long Close tries to leave the group, which spares the other members the session timeout.
	leaveTimeout = 2 * time.Second
	// latestOffset asks for the end of a partition, in place of a time.
	latestOffset = -1
)

// reader is one member of the consumer group.
type reader struct {
	subscription *subscription
	client       *kgo.Client
	// abort ends all that the client does. A request's own context does not cover making its connection.
	abort   context.CancelFunc
	topicID [16]byte

	// fetched is what the last Fetch returned, and waiting is the rest of its poll.
	fetched, waiting []*kgo.Record
	// pollErr came with those records, and is returned after them.
	pollErr error
}

func (r *reader) Fetch(ctx context.Context) ([]source.Message, error) {
	if len(r.waiting) == 0 && r.pollErr == nil {
		r.poll(ctx)
	}
	if len(r.waiting) == 0 {
		r.client.AllowRebalance()
		if err := cmp.Or(r.pollErr, ctx.Err()); err != nil {
			return nil, err
		}
		return nil, r.probe(ctx)
	}
	var messages []source.Message
	size := 0
	for _, record := range r.waiting {
		messages = append(messages, messageOf(record))
		size += len(record.Value)
		if size >= source.MaxBytes {
			break
		}
	}
	r.fetched = r.waiting[:len(messages)]
	r.waiting = r.waiting[len(messages):]
	return messages, nil
}

func (r *reader) poll(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, source.MaxWait)
	defer cancel()
	fetches := r.client.PollRecords(ctx, source.MaxMessages)
	r.waiting = fetches.Records()
	fetches.EachError(func(_ string, _ int32, err error) {
		// After the cluster has lost records, the client goes on by itself from the last one that is left.
		_, truncated := errors.AsType[*kgo.ErrDataLoss](err)
		if !truncated && !errors.Is(err, ctx.Err()) {
			r.pollErr = err
		}
	})
}

func messageOf(record *kgo.Record) source.Message {
	headers := make(map[string]string, len(record.Headers))
	for _, header := range record.Headers {
		headers[header.Key] = string(header.Value)
	}
	// An offset is used again in another cluster, in a topic that was made anew, and after a loss of records.
	digest := sha256.Sum256(record.Value)
	id := fmt.Sprintf("kafka/%s/%d/%d/%d/%x", record.Topic, record.Partition, record.Offset, record.Timestamp.UnixMilli(), digest[:8])
	return source.Message{ID: id, Headers: headers, Body: record.Value}
}

func (r *reader) Ack(ctx context.Context) error {
	forget := context.AfterFunc(ctx, r.abort)
	defer forget()
	if err := r.client.CommitRecords(ctx, r.fetched...); err != nil {
		return fmt.Errorf("committing offsets: %w", err)
	}
	r.fetched = nil
	if len(r.waiting) == 0 {
		r.client.AllowRebalance()
	}
	return nil
}

func (r *reader) Close() {
	defer r.abort()
	impatient := time.AfterFunc(leaveTimeout, r.abort)
	defer impatient.Stop()
	r.client.CloseAllowingRebalance()
}

// probe asks every broker that reading depends on. To a poll, one that is down looks like an idle topic.
func (r *reader) probe(ctx context.Context) error {
	forget := context.AfterFunc(ctx, r.abort)
	defer forget()
	topic, err := describeTopic(ctx, r.client, r.subscription.topic)
	if err != nil {
		return fmt.Errorf("looking up the topic: %w", err)
	}
	if topic.TopicID != r.topicID {
		return errors.New("the topic was deleted and made anew")
	}
	if err := r.probeLeaders(ctx, topic.Partitions); err != nil {
		return fmt.Errorf("asking the partitions' leaders: %w", err)
	}
	if err := r.probeCoordinator(ctx); err != nil {
		return fmt.Errorf("asking for the offsets of the group %s: %w", r.subscription.group, err)
	}
	return nil
}

func (r *reader) probeLeaders(ctx context.Context, partitions []kmsg.MetadataResponseTopicPartition) error {
	wanted := kmsg.ListOffsetsRequestTopic{Topic: r.subscription.topic}
	for _, partition := range partitions {
		end := kmsg.NewListOffsetsRequestTopicPartition()
		end.Partition = partition.Partition
		end.Timestamp = latestOffset
		wanted.Partitions = append(wanted.Partitions, end)
	}
	request := kmsg.NewPtrListOffsetsRequest()
	request.Topics = append(request.Topics, wanted)
	response, err := request.RequestWith(ctx, r.client)
	if err != nil {
		return err
	}
	for _, topic := range response.Topics {
		for _, partition := range topic.Partitions {
			if err := kerr.ErrorForCode(partition.ErrorCode); err != nil {
				return fmt.Errorf("partition %d: %w", partition.Partition, err)
			}
		}
	}
	return nil
}

func (r *reader) probeCoordinator(ctx context.Context) error {
	request := kmsg.NewPtrOffsetFetchRequest()
	request.Group = r.subscription.group
	request.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: r.subscription.topic, Partitions: []int32{0}}}
	response, err := request.RequestWith(ctx, r.client)
	if err != nil {
		return err
	}
	// The group is made when its first member joins.
	if response.ErrorCode == kerr.GroupIDNotFound.Code {
		return nil
	}
	return kerr.ErrorForCode(response.ErrorCode)
}
