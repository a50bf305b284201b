package rabbitmq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postrider-dev/postrider/internal/source"
)

const (
	// prefetch is how many messages the broker sends ahead of their acknowledgement.
	prefetch = 256
	// linger is how long a Fetch waits for a further message. The library hands them over one at a time.
	linger = 2 * time.Millisecond

	// lockPrefix and a queue's name make the name of its lock.
	lockPrefix = "postrider-lock."
	// A standby looks at the queue after each standbyPause. While the queue has a consumer it tries
	// the lock only after each lockPause, since the broker logs every refusal as an error.
	standbyPause = time.Second
	lockPause    = time.Minute
)

// reader consumes a queue, or stands by while another does: two consumers would lose the queue's order.
//
// Its lock is an empty exclusive queue, which the broker deletes with the connection that declared it.
// An exclusive consumer would not do, since quorum queues ignore that flag.
type reader struct {
	subscription *subscription
	socket       net.Conn
	connection   *amqp.Connection
	channel      *amqp.Channel
	closed       chan *amqp.Error

	// deliveries is nil in a standby.
	deliveries <-chan amqp.Delivery
	triedLock  time.Time
	lastTag    uint64
}

func (r *reader) openChannel(ctx context.Context) error {
	forget := closeWhenDone(ctx, r.socket)
	defer forget()
	channel, err := r.connection.Channel()
	if err != nil {
		return fmt.Errorf("opening a channel: %w", err)
	}
	r.channel = channel
	r.closed = channel.NotifyClose(make(chan *amqp.Error, 1))
	_, err = r.countConsumers()
	return err
}

func (r *reader) countConsumers() (int, error) {
	queue, err := r.channel.QueueDeclarePassive(r.subscription.queue, false, false, false, false, nil)
	if err != nil {
		return 0, fmt.Errorf("looking up the queue: %w", err)
	}
	return queue.Consumers, nil
}

// tryToConsume sets r.deliveries, unless another reader has the lock.
func (r *reader) tryToConsume(ctx context.Context) error {
	forget := closeWhenDone(ctx, r.socket)
	defer forget()
	consumers, err := r.countConsumers()
	if err != nil {
		return err
	}
	if consumers > 0 && time.Since(r.triedLock) < lockPause {
		return nil
	}
	r.triedLock = time.Now()
	err = r.lock()
	if hasCode(err, amqp.ResourceLocked) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("declaring the queue that serves as a lock: %w", err)
	}
	if err := r.channel.Qos(prefetch, 0, false); err != nil {
		return fmt.Errorf("setting the prefetch count: %w", err)
	}
	// 0 is the default priority. Naming it makes a stream refuse us, which would skip what came while we were away.
	r.deliveries, err = r.channel.Consume(r.subscription.queue, "", false, false, false, false, amqp.Table{"x-priority": int32(0)})
	if err != nil {
		return fmt.Errorf("consuming the queue, which must be a classic or a quorum queue: %w", err)
	}
	return nil
}

// lock uses a channel of its own, since a refusal closes that.
func (r *reader) lock() error {
	channel, err := r.connection.Channel()
	if err != nil {
		return err
	}
	defer channel.Close()
	const exclusive = true
	_, err = channel.QueueDeclare(lockPrefix+r.subscription.queue, false, false, exclusive, false, amqp.Table{amqp.QueueTypeArg: amqp.QueueTypeClassic})
	return err
}

func (r *reader) Fetch(ctx context.Context) ([]source.Message, error) {
	if r.deliveries == nil {
		return nil, r.standBy(ctx)
	}
	var messages []source.Message
	wait := time.NewTimer(source.MaxWait)
	defer wait.Stop()
	for size := 0; size < source.MaxBytes && len(messages) < prefetch; {
		select {
		case delivery, open := <-r.deliveries:
			if !open {
				return nil, cmp.Or(closeReason(r.closed), errors.New("the broker cancelled the consumer; the queue may have been deleted"))
			}
			if len(messages) == 0 {
				wait.Reset(linger)
			}
			messages = append(messages, r.messageOf(delivery))
			size += len(delivery.Body)
			r.lastTag = delivery.DeliveryTag
		case <-wait.C:
			if len(messages) == 0 {
				return nil, r.checkAlone(ctx)
			}
			return messages, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return messages, nil
}

// checkAlone tells an empty queue from one whose messages go to another client.
func (r *reader) checkAlone(ctx context.Context) error {
	forget := closeWhenDone(ctx, r.socket)
	defer forget()
	consumers, err := r.countConsumers()
	if err == nil && consumers > 1 {
		return errors.New("another client consumes the queue, and takes its messages; give Postrider a queue of its own")
	}
	return err
}

func (r *reader) standBy(ctx context.Context) error {
	select {
	case <-time.After(standbyPause):
		return r.tryToConsume(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *reader) messageOf(delivery amqp.Delivery) source.Message {
	message := source.Message{Headers: headersOf(delivery), Body: delivery.Body}
	if delivery.MessageId != "" {
		message.ID = fmt.Sprintf("amqp/%q/%q/%s", r.subscription.vhost, r.subscription.queue, delivery.MessageId)
	}
	return message
}

func headersOf(delivery amqp.Delivery) map[string]string {
	headers := make(map[string]string, len(delivery.Headers))
	for name, value := range delivery.Headers {
		switch value := value.(type) {
		case nil:
		case []byte:
			headers[name] = string(value)
		case time.Time:
			headers[name] = value.UTC().Format(time.RFC3339)
		default:
			headers[name] = fmt.Sprint(value)
		}
	}
	if delivery.ContentType != "" {
		headers["content-type"] = delivery.ContentType
	}
	return headers
}

func (r *reader) Ack(ctx context.Context) error {
	forget := closeWhenDone(ctx, r.socket)
	defer forget()
	const andEarlier = true
	if err := r.channel.Ack(r.lastTag, andEarlier); err != nil {
		return cmp.Or(closeReason(r.closed), err)
	}
	return nil
}

func (r *reader) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	closeWhenDone(ctx, r.socket)
	// The channel goes first, so that its messages are back in the queue before the lock is free.
	if r.channel != nil {
		_ = r.channel.Close()
	}
	_ = r.connection.Close()
}
