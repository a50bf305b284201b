package relay

import (
	"context"
	"errors"
	"fmt"

	"github.com/postrider-dev/postrider/internal/ingest"
)

// The most that is read, published and deleted at once.
const (
	pageRows  = 1000
	pageBytes = 4 << 20
)

// page is some rows on their way from waiting to accepted or refused.
type page struct {
	// keys and events are the rows that are still to be published.
	keys   []key
	events []ingest.Event

	accepted []key
	// refused is by reason.
	refused map[string][]key
}

// paginate divides rows, in order.
func paginate(headers []header) [][]header {
	var pages [][]header
	start, size := 0, 0
	for i, h := range headers {
		if h.checkSize() == nil {
			size += h.dataBytes + h.otherBytes
		}
		if i+1-start == pageRows || size >= pageBytes || i+1 == len(headers) {
			pages = append(pages, headers[start:i+1])
			start = i + 1
			size = 0
		}
	}
	return pages
}

// readPage reads the rows, but for those that are too large, and refuses those that are no event.
func readPage(ctx context.Context, t *table, headers []header) (*page, error) {
	p := &page{refused: map[string][]key{}}
	var readable []key
	for _, h := range headers {
		if err := h.checkSize(); err != nil {
			p.refuse(h.key, err)
			continue
		}
		readable = append(readable, h.key)
	}
	rows, err := t.read(ctx, readable)
	if err != nil {
		return nil, err
	}
	for _, r := range rows {
		event, err := r.event()
		if err != nil {
			p.refuse(r.key, err)
			continue
		}
		p.keys = append(p.keys, r.key)
		p.events = append(p.events, event)
	}
	return p, nil
}

func (p *page) refuse(k key, why error) {
	reason := reasonFor(why)
	p.refused[reason] = append(p.refused[reason], k)
}

// pass takes the first n rows off those to be published, and returns their keys.
func (p *page) pass(n int) []key {
	keys := p.keys[:n]
	p.keys = p.keys[n:]
	p.events = p.events[n:]
	return keys
}

// errPublishing marks a failure that is Postrider's own, and not the outbox's.
var errPublishing = errors.New("publishing rows")

// publishBatch publishes the page's next rows, or narrows down which of them is refused.
// An error is no row's fault, and leaves the rows waiting.
func (p *page) publishBatch(ctx context.Context, batcher *ingest.Batcher) error {
	accepted, refused, err := batcher.PublishSome(ctx, ingest.Request{Events: p.events})
	if err != nil {
		return fmt.Errorf("%w: %w", errPublishing, err)
	}
	p.accepted = append(p.accepted, p.pass(accepted)...)
	if refused != nil {
		p.refuse(p.pass(1)[0], explain(refused))
	}
	return nil
}
