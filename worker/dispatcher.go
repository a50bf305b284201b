package worker

import (
	"cmp"
	"context"
	"runtime"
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
	// underWay counts the starts whose results have not been taken from started.
	underWay int
	started  chan error
	// failure is that of a start, until a round reports it.
	failure error
	trouble trouble
}

// dispatch hands the outbox to Temporal until ctx ends.
func (w *Worker) dispatch(ctx context.Context) {
	d := &dispatcher{Worker: w, started: make(chan error, maxStarts), trouble: trouble{log: w.config.Log, what: "dispatching"}}
	defer d.awaitStarts(0)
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
		request := d.nextRequest(after)
		if err := d.failure; err != nil || ctx.Err() != nil {
			d.failure = nil
			return 0, err
		}
		claim, err := d.store.Claim(ctx, request)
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

// nextRequest waits until enough starts are free for a claim to be worth its transaction.
func (d *dispatcher) nextRequest(after uuid.UUID) store.ClaimRequest {
	request := store.ClaimRequest{After: after, Batch: d.config.BatchFirstAttempts}
	// A flooded endpoint falls behind anyway, so it leaves the cores to publishers and other endpoints. Batches can keep up.
	if d.config.EmbeddedTemporal && !request.Batch {
		request.Slowed, request.Trickle = d.store.Flooded(), max(runtime.GOMAXPROCS(0)/2, 1)
	}
	if len(request.Slowed) > 0 {
		d.awaitStarts(request.Trickle / 2)
	}
	d.awaitStarts(maxStarts / 2)
	request.Limit = maxStarts - d.underWay
	return request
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
	d.awaitStarts(maxStarts - 1)
	d.underWay++
	go func() { d.started <- start() }()
}

// awaitStarts returns when at most n starts are under way. Each has a timeout.
func (d *dispatcher) awaitStarts(n int) {
	for ; d.underWay > n || len(d.started) > 0; d.underWay-- {
		d.failure = cmp.Or(<-d.started, d.failure)
	}
}
