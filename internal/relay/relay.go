// Package relay owns the platform's outbox: the table's schema, and the loop that publishes each committed row as one event.
//
// A row is published under an idempotency key of its own, and deleted afterwards. So a crash between the two, or a second
// relay, makes only a repeat, which the ingester recognizes. The relay keeps no state.
package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/floodlog"
	"github.com/postrider-dev/postrider/internal/ingest"
)

const (
	// The pause between rounds is a tenth of the time since the last row, within these bounds.
	// So a busy table has little delay, and a quiet one costs little.
	shortestPause = 10 * time.Millisecond
	longestPause  = 250 * time.Millisecond
	failurePause  = time.Second
	// longestFailurePause is reached while rows stay in the table, since each round publishes them all again.
	longestFailurePause = 8 * time.Second
	// loggedRefusals is how many refusals are logged before they are summed up.
	loggedRefusals = 10
)

// Config is what a Relay works with.
type Config struct {
	Source   Source
	Ingester ingest.Publisher
	// Monitor may be nil.
	Monitor *background.Monitor
	Log     *slog.Logger
}

// Relay publishes the rows of one outbox. Any number may share a table.
type Relay struct {
	source   Source
	batcher  *ingest.Batcher
	log      *slog.Logger
	refusals *floodlog.Log

	// table is nil until the database has been reached.
	table atomic.Pointer[table]
	// failure is the last round's error, or nil.
	failure atomic.Pointer[error]
	woken   chan struct{}

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start refuses a set-up that cannot work. It does not wait for a database that is unavailable: the relay goes on trying.
func Start(ctx context.Context, config Config) (*Relay, error) {
	log := config.Log.With("outbox", config.Source.Name)
	r := &Relay{
		source: config.Source, batcher: ingest.NewBatcher(config.Ingester, pageRows),
		log: log, refusals: floodlog.New(log, loggedRefusals), woken: make(chan struct{}, 1),
	}
	ctx, r.stop = context.WithCancel(ctx)
	_, err := r.connect(ctx)
	if _, hopeless := errors.AsType[*SetupError](err); hopeless {
		r.stop()
		return nil, fmt.Errorf("the outbox at %s: %w", r.source.Name, err)
	}
	r.record(err)
	loop := config.Monitor.Watch(ctx, "outbox "+r.source.Name, background.StallLimit)
	r.running.Go(func() { r.run(loop) })
	return r, nil
}

// Stop ends the relay and closes its connections. Rows that it has published and not yet deleted become repeats.
func (r *Relay) Stop() {
	r.stop()
	r.running.Wait()
	if t := r.table.Load(); t != nil {
		t.close()
	}
}

// Name is its source's.
func (r *Relay) Name() string { return r.source.Name }

// Failing reports whether the last round failed.
func (r *Relay) Failing() bool { return r.failure.Load() != nil }

// record keeps how a round ended.
func (r *Relay) record(err error) (wasFailing bool) {
	if err == nil {
		return r.failure.Swap(nil) != nil
	}
	return r.failure.Swap(&err) != nil
}

// connect returns the table, and opens it the first time that it can. From then on its pool reconnects.
func (r *Relay) connect(ctx context.Context) (*table, error) {
	if t := r.table.Load(); t != nil {
		return t, nil
	}
	t, err := r.source.connect(ctx, r.log)
	if err != nil {
		return nil, err
	}
	r.table.Store(t)
	r.running.Go(func() { t.listen(ctx, r.wake) })
	return t, nil
}

func (r *Relay) wake() {
	select {
	case r.woken <- struct{}{}:
	default:
	}
}

func (r *Relay) run(ctx context.Context) {
	failures := background.FailureLog{Log: r.log, What: "relaying the outbox"}
	var lastRows time.Time
	backoff := failurePause
	for ctx.Err() == nil {
		found, err := r.connectedRound(ctx)
		// A failed round counts too: only one that hangs is a reason to restart the process.
		background.Advance(ctx)
		wasFailing := r.record(err)
		if !errors.Is(err, errUnsettled) {
			backoff = failurePause
		}
		if err != nil {
			failures.Note(ctx, err)
			background.Sleep(ctx, backoff)
			backoff = min(2*backoff, longestFailurePause)
			continue
		}
		if wasFailing {
			r.log.InfoContext(ctx, "relaying the outbox works again")
		}
		if found != foundNothing {
			lastRows = time.Now()
		}
		if found != foundBacklog {
			r.pause(ctx, min(max(time.Since(lastRows)/10, shortestPause), longestPause))
		}
	}
}

func (r *Relay) connectedRound(ctx context.Context) (finding, error) {
	t, err := r.connect(ctx)
	if err != nil {
		return foundNothing, err
	}
	found, err := r.round(ctx, t)
	if errors.Is(err, errUnsettled) {
		t.renewConnections()
	}
	if err != nil && !errors.Is(err, errPublishing) {
		return found, t.explain(err)
	}
	return found, err
}

func (r *Relay) pause(ctx context.Context, wait time.Duration) {
	select {
	case <-ctx.Done():
	case <-r.woken:
	case <-time.After(wait):
	}
}
