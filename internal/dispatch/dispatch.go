// Package dispatch owns the loop that empties the delivery queue: it claims leases, endpoint after endpoint, and has a
// workflow started for each. It bounds the starts under way, so that a backlog waits in the queue and not in Temporal.
package dispatch

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/queue"
)

const (
	maxStarts = 32
	// pollInterval covers a lost wake-up. It is also the pause after a failed claim, or after maxStarts failed starts in a row.
	pollInterval = time.Second
	// fullPause is the pause when all that waits has no capacity, so that the next claim finds several leases ended and not one.
	fullPause = 15 * time.Millisecond
)

var errStartsFail = errors.New("no workflow can be started")

// Starter starts workflows. Package worker has the one for Temporal. Each call must return in a bounded time.
type Starter interface {
	// StartAttempt has the granted delivery's workflow make its due attempt.
	StartAttempt(ctx context.Context, grant queue.Grant) error
	// StartBatch starts the batch workflow whose leases have this id.
	StartBatch(ctx context.Context, id uuid.UUID) error
}

// Config is what a Dispatcher works with.
type Config struct {
	Queue   *queue.Queue
	Starter Starter
	// Batch lets a backlog of first attempts share a batch workflow.
	Batch bool
	// SharesCores says that the workflows run on the cores that serve publishers, where a burst delays every endpoint.
	SharesCores bool
	Log         *slog.Logger
}

// Dispatcher is for one goroutine. Any number of them may serve the same queue.
type Dispatcher struct {
	config Config
	// underWay counts the starts whose results have not been taken from results.
	underWay int
	results  chan error
	// failure is that of a start, until it is reported.
	failure error
	// failedInARow counts the starts that have failed since the last that did not.
	failedInARow int
}

// New returns a Dispatcher.
func New(config Config) *Dispatcher {
	return &Dispatcher{config: config, results: make(chan error, maxStarts)}
}

// Run dispatches until ctx ends, and returns when its starts have.
func (d *Dispatcher) Run(ctx context.Context) {
	defer d.awaitStarts(0)
	failures := background.FailureLog{Log: d.config.Log, What: "dispatching"}
	for ctx.Err() == nil {
		result, err := d.round(ctx)
		if err := cmp.Or(err, d.takeFailure()); err != nil {
			failures.Note(ctx, err)
		}
		if err != nil {
			background.Sleep(ctx, pollInterval)
			continue
		}
		d.awaitWork(ctx, result)
	}
}

// Flush dispatches until the queue has nothing more to grant, and returns when those starts have.
func (d *Dispatcher) Flush(ctx context.Context) error {
	for {
		result, err := d.round(ctx)
		d.awaitStarts(0)
		if err := cmp.Or(err, d.takeFailure()); err != nil {
			return err
		}
		if !result.claimed {
			return nil
		}
	}
}

// roundResult says how soon the next round is worth making.
type roundResult struct {
	// claimed is true if anything was granted, and more if anything may have been left waiting.
	claimed, more bool
	// wait is how long the next round can wait, unless the queue wakes it.
	wait time.Duration
}

// round claims once for each endpoint that has deliveries waiting.
func (d *Dispatcher) round(ctx context.Context) (roundResult, error) {
	result := roundResult{wait: pollInterval}
	after := uuid.Nil
	for {
		// With fewer starts free than this, a claim is not worth its transaction.
		d.awaitStarts(maxStarts / 2)
		throttle := d.awaitThrottle()
		if err := ctx.Err(); err != nil {
			return result, err
		}
		// A start that fails is its own delivery's trouble. So many mean that Temporal takes none.
		if d.failedInARow >= maxStarts {
			d.failedInARow = 0
			return result, cmp.Or(d.takeFailure(), errStartsFail)
		}
		request := queue.ClaimRequest{After: after, Limit: maxStarts - d.underWay, Batch: d.config.Batch, Throttle: throttle}
		claim, err := d.config.Queue.Claim(ctx, request)
		if err != nil {
			return result, err
		}
		background.Advance(ctx)
		d.startAll(ctx, claim)
		result.claimed = result.claimed || len(claim.Grants) > 0 || claim.BatchID != nil
		result.more = result.more || claim.More
		if claim.RateLimitedFor > 0 {
			result.wait = min(result.wait, claim.RateLimitedFor)
		}
		after = claim.Next
		if after == uuid.Nil {
			return result, nil
		}
	}
}

// awaitThrottle returns the throttle for the next claim. During a burst it first waits for the last claim's starts,
// or many small claims would add up to the same load. Batches keep up with a burst, and need no throttle.
func (d *Dispatcher) awaitThrottle() queue.Throttle {
	if !d.config.SharesCores || d.config.Batch {
		return queue.Throttle{}
	}
	throttle := d.config.Queue.Throttle()
	if len(throttle.Endpoints) > 0 {
		d.awaitStarts(throttle.Starts / 2)
	}
	return throttle
}

func (d *Dispatcher) awaitWork(ctx context.Context, last roundResult) {
	wait := last.wait
	switch {
	case last.more && last.claimed:
		wait = 0
	case last.more:
		background.Sleep(ctx, fullPause)
		wait -= fullPause
	}
	select {
	case <-d.config.Queue.Woken():
	case <-time.After(wait):
	case <-ctx.Done():
	}
}

// startAll starts what has been claimed, even while stopping. After a failure the lease
// is left to expire, since the workflow may have started all the same.
func (d *Dispatcher) startAll(ctx context.Context, claim queue.Claim) {
	ctx = context.WithoutCancel(ctx)
	if claim.BatchID != nil {
		d.launch(func() error { return d.config.Starter.StartBatch(ctx, *claim.BatchID) })
	}
	for _, grant := range claim.Grants {
		d.launch(func() error { return d.config.Starter.StartAttempt(ctx, grant) })
	}
}

func (d *Dispatcher) launch(start func() error) {
	d.awaitStarts(maxStarts - 1)
	d.underWay++
	go func() { d.results <- start() }()
}

// awaitStarts collects the results that are in, and waits until at most n starts are under way.
func (d *Dispatcher) awaitStarts(n int) {
	for d.underWay > n || len(d.results) > 0 {
		err := <-d.results
		d.underWay--
		if err == nil {
			d.failedInARow = 0
			continue
		}
		d.failure = err
		d.failedInARow++
	}
}

func (d *Dispatcher) takeFailure() error {
	err := d.failure
	d.failure = nil
	return err
}
