package client

import (
	"context"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// BadMessage is a broker's message that could not be published. The calls about them require an admin token.
type BadMessage struct {
	ID uuid.UUID `json:"id"`
	// Source names the broker and its topic or queue, and SourceOrg the organization that it was limited to, if any.
	Source     string    `json:"source"`
	SourceOrg  string    `json:"source_org,omitzero"`
	ReceivedAt time.Time `json:"received_at"`
	// Reason says why it was refused the last time.
	Reason string `json:"reason"`
	// Size is the length of the body as it came. Of a very long one, only the start is kept.
	Size int `json:"size"`
}

// BadMessageDetail is a bad message with its content.
type BadMessageDetail struct {
	BadMessage
	Headers map[string]string `json:"headers"`
	// Body is the body if that is UTF-8. Otherwise BinaryBody is.
	Body       string `json:"body,omitzero"`
	BinaryBody []byte `json:"body_base64,omitzero"`
}

func badMessageRoute(id uuid.UUID) route { return record("/bad-messages", RefTo(id)) }

// BadMessages lists the bad messages of all sources.
func (c *Client) BadMessages(ctx context.Context) iter.Seq2[BadMessage, error] {
	return list[BadMessage](ctx, c.serverWide(), at("/bad-messages"), nil)
}

// BadMessage returns one with its content.
func (c *Client) BadMessage(ctx context.Context, id uuid.UUID) (BadMessageDetail, error) {
	return get[BadMessageDetail](ctx, c.serverWide(), badMessageRoute(id), nil)
}

// BadMessageRetry is what a retry corrects. Its zero value corrects nothing.
type BadMessageRetry struct {
	// SourceOrg takes the place of the org_id that the source's URL had when the message came.
	SourceOrg Ref `json:"source_org,omitempty"`
}

// RetryBadMessage publishes a bad message and removes it. One that is refused again stays, with its new reason.
func (c *Client) RetryBadMessage(ctx context.Context, id uuid.UUID, retry BadMessageRetry) (Receipt, error) {
	return send[Receipt](ctx, c.serverWide(), http.MethodPost, badMessageRoute(id).then("/retry"), retry)
}

// DiscardBadMessage removes a bad message for good.
func (c *Client) DiscardBadMessage(ctx context.Context, id uuid.UUID) error {
	return c.serverWide().delete(ctx, badMessageRoute(id))
}
