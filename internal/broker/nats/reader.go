package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/source"
)

const (
	// orderPatience is how long a reader waits for another to acknowledge earlier messages.
	orderPatience = 2 * time.Second
	orderPoll     = 5 * time.Millisecond
)

// reader keeps the stream's order, which a consumer does not: it hands later messages to one reader while another, which
// may be dead, holds earlier ones. So a reader waits for those to be acknowledged, and after a while reads them from the
// stream itself. That makes only repeats.
type reader struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	stream   jetstream.Stream
	consumer jetstream.Consumer
	subject  string

	// held were pulled and not yet returned, and are in the stream's order.
	held      []pulled
	waitUntil time.Time
	// unacked are those of the last Fetch that were pulled.
	unacked []pulled
	// position is a sequence number of the stream up to which all was acknowledged, or returned by this reader.
	position uint64
	// lastFirst is the consumer's sequence number of the last first delivery that was returned.
	lastFirst uint64
}

func (r *reader) Fetch(ctx context.Context) ([]source.Message, error) {
	messages, err := r.fetch(ctx)
	return messages, withLastError(r.conn, err)
}

func (r *reader) fetch(ctx context.Context) (messages []source.Message, err error) {
	if len(r.held) == 0 {
		r.held, err = r.pull(ctx)
		if err != nil {
			return nil, fmt.Errorf("pulling from the consumer: %w", err)
		}
		if len(r.held) == 0 {
			return nil, r.checkIdle(ctx)
		}
		slices.SortFunc(r.held, func(a, b pulled) int { return cmp.Compare(a.meta.Sequence.Stream, b.meta.Sequence.Stream) })
		r.waitUntil = time.Now().Add(orderPatience)
	}
	size := 0
	end := time.Now().Add(source.MaxWait)
	for len(r.held) > 0 && len(messages) < source.MaxMessages && size < source.MaxBytes && time.Now().Before(end) {
		earlier, err := r.earlier(ctx, r.held[0].meta)
		switch {
		case err != nil:
			return nil, fmt.Errorf("looking for earlier messages: %w", err)
		case earlier == nil:
			messages = append(messages, r.takeHeld())
		case time.Now().After(r.waitUntil):
			r.position = earlier.Sequence
			messages = append(messages, r.message(earlier.Sequence, earlier.Time, earlier.Header, earlier.Data))
		case len(messages) > 0:
			return messages, nil // the other reader may be waiting for these
		default:
			background.Sleep(ctx, orderPoll)
			continue
		}
		size += len(messages[len(messages)-1].Body)
	}
	return messages, nil
}

// checkIdle tells a quiet subject from a consumer that will get nothing, which a pull does not.
func (r *reader) checkIdle(ctx context.Context) error {
	info, err := r.consumer.Info(ctx)
	if err != nil {
		return fmt.Errorf("reading the consumer: %w", err)
	}
	stream, err := findStream(ctx, r.js, r.subject)
	if err != nil {
		return err
	}
	if stream != info.Stream {
		return fmt.Errorf("the subject %s has moved from the stream %s to %s", r.subject, info.Stream, stream)
	}
	return checkNotPaused(info)
}

// earlier returns the first message before next that is neither acknowledged nor was returned, or nil.
func (r *reader) earlier(ctx context.Context, next *nats.MsgMetadata) (*jetstream.RawStreamMsg, error) {
	// First deliveries are made in the stream's order.
	follows := next.NumDelivered == 1 && next.Sequence.Consumer == r.lastFirst+1
	if follows || next.Sequence.Stream <= r.position+1 {
		return nil, nil
	}
	info, err := r.consumer.Info(ctx)
	if err != nil {
		return nil, err
	}
	r.position = max(r.position, info.AckFloor.Stream, max(info.Config.OptStartSeq, 1)-1)
	found, err := r.stream.GetMsg(ctx, r.position+1, jetstream.WithGetMsgSubject(r.subject))
	if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && found.Sequence >= next.Sequence.Stream {
		return nil, nil
	}
	return found, err
}

func (r *reader) takeHeld() source.Message {
	next := r.held[0]
	r.held = r.held[1:]
	r.unacked = append(r.unacked, next)
	r.position = max(r.position, next.meta.Sequence.Stream)
	if next.meta.NumDelivered == 1 {
		r.lastFirst = next.meta.Sequence.Consumer
	}
	return r.message(next.meta.Sequence.Stream, next.meta.Timestamp, next.Header, next.Data)
}

// message has the time in its id, since a stream that is made anew counts from 1 again. The id is a stored format.
func (r *reader) message(sequence uint64, stored time.Time, header nats.Header, body []byte) source.Message {
	headers := make(map[string]string, len(header))
	for name := range header {
		headers[name] = header.Get(name)
	}
	id := fmt.Sprintf("nats %s %d %d", r.consumer.CachedInfo().Stream, sequence, stored.UnixNano())
	return source.Message{ID: id, Headers: headers, Body: body}
}

// Ack waits for the server to confirm only the last, which it reads after the others.
func (r *reader) Ack(ctx context.Context) error {
	for i, message := range r.unacked {
		var confirm []nats.AckOpt
		if i == len(r.unacked)-1 {
			confirm = append(confirm, nats.Context(ctx))
		}
		if err := message.Ack(confirm...); err != nil {
			return withLastError(r.conn, err)
		}
	}
	r.unacked = nil
	return nil
}

func (r *reader) Close() { r.conn.Close() }
