package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postrider-dev/postrider/internal/background"
)

const (
	// roundRows is the most rows that a round lists.
	roundRows = 10 * pageRows
	// roundTime is when a round stops publishing, so that it ends before the server frees its lock.
	roundTime = 5 * time.Second
)

// finding is what a round found in the table.
type finding int

const (
	foundNothing finding = iota
	foundRows
	// foundBacklog means that the round left rows for the next.
	foundBacklog
)

// round takes in the rows at the head of the table, unless another relay is doing so.
//
// The lock only saves work. Relays that overlap each publish in order, and the ingester recognizes the repeats.
func (r *Relay) round(ctx context.Context, t *table) (finding, error) {
	hasRows, err := t.hasWaiting(ctx)
	if err != nil || !hasRows {
		return foundNothing, err
	}
	unlock, err := t.tryLock(ctx, t.pool)
	if errors.Is(err, errLocked) {
		return foundRows, nil
	}
	if err != nil {
		return foundRows, fmt.Errorf("taking the relays' lock: %w", err)
	}
	defer unlock()
	deadline := time.Now().Add(roundTime)
	headers, err := t.list(ctx, roundRows)
	if err != nil {
		return foundRows, err
	}
	if err := r.relayPages(ctx, t, paginate(headers), deadline); err != nil {
		return foundRows, err
	}
	if len(headers) == roundRows || time.Now().After(deadline) {
		return foundBacklog, nil
	}
	return foundRows, nil
}

// relayPages publishes one page at a time, while the next is read and the last is settled.
func (r *Relay) relayPages(ctx context.Context, t *table, pages [][]header, deadline time.Time) error {
	read := make(chan *page)
	published := make(chan *page)
	stopped := make(chan struct{})
	var stages errgroup.Group
	stages.Go(func() error {
		defer close(read)
		for _, headers := range pages {
			p, err := readPage(ctx, t, headers)
			if err != nil {
				return err
			}
			select {
			case read <- p:
			case <-stopped:
				return nil
			}
		}
		return nil
	})
	stages.Go(func() error {
		defer close(published)
		defer close(stopped)
		for p := range read {
			err := r.publishPage(ctx, p, deadline)
			published <- p
			if err != nil || time.Now().After(deadline) {
				return err
			}
		}
		return nil
	})
	stages.Go(func() (err error) {
		for p := range published {
			if err == nil {
				err = r.settle(ctx, t, p)
			}
		}
		return err
	})
	return stages.Wait()
}

// publishPage may stop early. Even past the deadline it accepts or refuses a row, so that every round gets somewhere.
func (r *Relay) publishPage(ctx context.Context, p *page, deadline time.Time) error {
	before := len(p.events)
	for len(p.events) > 0 && (len(p.events) == before || time.Now().Before(deadline)) {
		if err := p.publishBatch(ctx, r.batcher); err != nil {
			return err
		}
		background.Advance(ctx)
	}
	return nil
}

// settle records in the table what became of a page's rows.
func (r *Relay) settle(ctx context.Context, t *table, p *page) error {
	if err := t.remove(ctx, p.accepted); err != nil {
		return err
	}
	for reason, keys := range p.refused {
		if err := t.refuse(ctx, keys, reason); err != nil {
			return err
		}
		r.refusals.Write(ctx, r.source.Name, slog.LevelWarn, "outbox rows were refused, and stay in their table",
			slog.Int("rows", len(keys)), slog.Int64("first_id", keys[0].id), slog.String("error", reason))
		background.Advance(ctx)
	}
	return nil
}
