package ingest

import (
	"context"
	"errors"
)

// Publisher is an [*Ingester].
type Publisher interface {
	Publish(context.Context, Request) ([]Receipt, error)
}

// Batcher publishes events that do not belong together, in order, so that a refused one holds up no other.
// Its batches shrink after trouble and grow again after success. It is not safe for concurrent use.
type Batcher struct {
	publisher   Publisher
	size, limit int
}

// NewBatcher returns a Batcher whose batches have at most limit events.
func NewBatcher(publisher Publisher, limit int) *Batcher {
	return &Batcher{publisher: publisher, size: limit, limit: limit}
}

// PublishSome accepts the first few events of a request, or refuses the first one, or only narrows down which is refused.
// The caller goes on with the rest. An error is no event's fault.
func (b *Batcher) PublishSome(ctx context.Context, request Request) (accepted int, refused *RefusedError, err error) {
	n := min(b.size, len(request.Events))
	request.Events = request.Events[:n]
	_, err = b.publisher.Publish(ctx, request)
	refused, isRefusal := errors.AsType[*RefusedError](err)
	switch {
	case err == nil:
		b.size = min(2*b.size, b.limit)
		return n, nil, nil
	case !isRefusal:
		b.size = max(1, n/2) // it may have been too heavy to store in time
		return 0, nil, err
	case n == 1:
		return 0, refused, nil
	default:
		// The batch may be to blame, as when it makes too many deliveries. So an event is refused only when it is alone.
		b.size = max(1, refused.Index)
		return 0, nil, nil
	}
}
