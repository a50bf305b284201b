package worker

import (
	"context"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
)

const (
	// maxStarts bounds the starts under way, so that a backlog waits in the outbox and not in Temporal.
	maxStarts = 32
	// backstop is the poll that covers a lost wake-up, and the pause after a failure.
	backstop = time.Second
	// gather is the pause when all that waits has no room, so that the next claim finds several slots free and not one.
	gather = 15 * time.Millisecond
)

type dispatcher struct {
	*Worker
	// starting has one element for each start under way.
	starting chan struct{}
	failures chan error
	starts   sync.WaitGroup
	trouble  trouble
}

// dispatch hands the outbox to Temporal until ctx ends.
func (w *Worker) dispatch(ctx context.Context) {
	d := &dispatcher{
		Worker: w, starting: make(chan struct{}, maxStarts), failures: make(chan error, 1),
		trouble: trouble{log: w.config.Log, what: "dispatching"},
	}
	defer d.starts.Wait()
	for ctx.Err() == nil {
		wait, err := d.round(ctx)
		if d.trouble.note(ctx, err); err != nil {
			pause(ctx, backstop)
			continue
		}
		select {
		case <-w.store.Woken():
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
}

// round gives each endpoint that has deliveries waiting a turn, and returns how long the next round can wait.
func (d *dispatcher) round(ctx context.Context) (time.Duration, error) {
	wait, claimed, more := backstop, false, false
	for after := uuid.Nil; ; {
		select {
		case err := <-d.failures:
			return 0, err
		case <-ctx.Done():
			return 0, nil
		case d.starting <- struct{}{}: // wait until one more may start
			<-d.starting
		}
		claim, err := d.store.Claim(ctx, store.ClaimRequest{After: after, Limit: maxStarts - len(d.starting), Batch: d.config.BatchFirstAttempts})
		if err != nil {
			return 0, err
		}
		d.hand(ctx, claim)
		if claim.Paced > 0 {
			wait = min(wait, claim.Paced)
		}
		claimed, more = claimed || len(claim.Turns) > 0 || claim.BatchID != nil, more || claim.More
		if after = claim.Next; after == uuid.Nil {
			break
		}
	}
	if more && claimed {
		return 0, nil
	}
	if more {
		pause(ctx, gather)
		wait -= gather
	}
	return wait, nil
}

func (d *dispatcher) hand(ctx context.Context, claim store.Claim) {
	// What has been claimed is started even while stopping. After a failure the slot
	// is left to expire, since the workflow may have started all the same.
	ctx = context.WithoutCancel(ctx)
	if claim.BatchID != nil {
		d.launch(func() error { return d.client.startBatch(ctx, *claim.BatchID) })
	}
	for _, turn := range claim.Turns {
		d.launch(func() error { return d.giveTurn(ctx, turn) })
	}
}

func (d *dispatcher) launch(start func() error) {
	d.starting <- struct{}{}
	d.starts.Go(func() {
		defer func() { <-d.starting }()
		if err := start(); err != nil {
			select {
			case d.failures <- err:
			default:
			}
		}
	})
}
