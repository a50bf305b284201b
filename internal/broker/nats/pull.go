package nats

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/postrider-dev/postrider/internal/source"
)

// pullSlack is how long after a pull's expiry the server counts as silent.
const pullSlack = 5 * time.Second

// pullRequest is JetStream's. With both NoWait and Expires it ends as soon as it has had some messages and no more are
// at hand. Package jetstream offers neither that, nor a limit on both messages and bytes.
type pullRequest struct {
	Batch    int           `json:"batch"`
	MaxBytes int           `json:"max_bytes,omitempty"`
	NoWait   bool          `json:"no_wait"`
	Expires  time.Duration `json:"expires"`
}

// pulled is a message that is ours to acknowledge.
type pulled struct {
	*nats.Msg
	meta *nats.MsgMetadata
}

// pull asks the consumer for messages.
func (r *reader) pull(ctx context.Context) ([]pulled, error) {
	request := pullRequest{Batch: source.MaxMessages, MaxBytes: source.MaxBytes, NoWait: true, Expires: source.MaxWait}
	messages, full, err := r.request(ctx, request)
	if full && len(messages) == 0 { // the next message is larger by itself
		request.Batch = 1
		request.MaxBytes = 0
		messages, _, err = r.request(ctx, request)
	}
	return messages, err
}

// request reports as full a pull that ended at MaxBytes.
func (r *reader) request(ctx context.Context, request pullRequest) (messages []pulled, full bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, request.Expires+pullSlack)
	defer cancel()
	inbox, err := r.conn.SubscribeSync(r.conn.NewInbox())
	if err != nil {
		return nil, false, err
	}
	defer func() { _ = inbox.Unsubscribe() }() // it fails only on a closed connection
	body, err := json.Marshal(request)
	if err != nil {
		return nil, false, err
	}
	info := r.consumer.CachedInfo()
	if err := r.conn.PublishRequest("$JS.API.CONSUMER.MSG.NEXT."+info.Stream+"."+info.Name, inbox.Subject, body); err != nil {
		return nil, false, err
	}
	for len(messages) < request.Batch {
		message, err := inbox.NextMsgWithContext(ctx)
		if err != nil {
			return nil, false, err
		}
		if message.Reply == "" {
			full, err := readStatus(message.Header)
			return messages, full, err
		}
		meta, err := message.Metadata()
		if err != nil {
			return nil, false, err
		}
		messages = append(messages, pulled{Msg: message, meta: meta})
	}
	return messages, false, nil
}

// readStatus reads why the server ended a pull.
func readStatus(header nats.Header) (full bool, err error) {
	const noMessages, expired = "404", "408"
	status := header.Get("Status")
	description := header.Get("Description")
	switch {
	case status == noMessages, status == expired, strings.EqualFold(description, "Batch Completed"):
		return false, nil
	case strings.EqualFold(description, "Message Size Exceeds MaxBytes"):
		return true, nil
	default:
		return false, fmt.Errorf("the server says: %s %s", status, description)
	}
}
