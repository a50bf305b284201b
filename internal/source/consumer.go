package source

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/floodlog"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/store"
)

const (
	// The timeouts turn a silent broker into an error.
	openTimeout  = 15 * time.Second
	fetchTimeout = MaxWait + 15*time.Second
	ackTimeout   = 15 * time.Second
	// stopGrace is how long an acknowledgement may hold up a stop.
	stopGrace = 2 * time.Second
	// The pause after a failure doubles, within these bounds.
	shortestPause = 100 * time.Millisecond
	longestPause  = 3 * time.Second
	// loggedBadMessages is how many lines about bad messages are logged before they are summed up.
	loggedBadMessages = 10
)

// Config is what a Consumer works with.
type Config struct {
	Source   Source
	Ingester ingest.Publisher
	Store    *store.Store
	// Monitor may be nil.
	Monitor *background.Monitor
	Log     *slog.Logger
}

// Consumer publishes the messages of one source. Any number may share it.
type Consumer struct {
	config   Config
	log      *slog.Logger
	badLog   *floodlog.Log
	failures background.FailureLog
	batcher  *ingest.Batcher
	pause    time.Duration

	failing       atomic.Bool
	accepted, bad atomic.Int64

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start does not wait for the broker. The consumer goes on trying one that is unavailable.
func Start(ctx context.Context, config Config) *Consumer {
	name := config.Source.Broker.Name()
	log := config.Log.With("source", name)
	c := &Consumer{
		config: config, log: log, badLog: floodlog.New(log, loggedBadMessages),
		failures: background.FailureLog{Log: log, What: "taking in from a broker"},
		batcher:  ingest.NewBatcher(config.Ingester, MaxMessages),
	}
	c.failing.Store(true)
	ctx, c.stop = context.WithCancel(ctx)
	loop := config.Monitor.Watch(ctx, "ingest "+name, background.StallLimit)
	c.running.Go(func() { c.run(loop) })
	return c
}

// Stop ends the consumer and closes its connection. The broker delivers again what was not acknowledged.
func (c *Consumer) Stop() {
	c.stop()
	c.running.Wait()
	c.badLog.Flush()
}

// Name is its broker's.
func (c *Consumer) Name() string { return c.config.Source.Broker.Name() }

// Failing reports whether it has yet to connect, or has failed and not finished a round since.
func (c *Consumer) Failing() bool { return c.failing.Load() }

// Counts returns how many messages it has accepted, repeats included, and how many it has kept as bad.
func (c *Consumer) Counts() (accepted, bad int64) { return c.accepted.Load(), c.bad.Load() }

func (c *Consumer) run(ctx context.Context) {
	for ctx.Err() == nil {
		c.backOff(ctx, c.consume(ctx))
	}
}

// consume reads from one connection until that fails.
func (c *Consumer) consume(ctx context.Context) error {
	opening, cancel := context.WithTimeout(ctx, openTimeout)
	reader, err := c.config.Source.Broker.Open(opening)
	cancel()
	if err != nil {
		return fmt.Errorf("connecting: %w", err)
	}
	defer reader.Close()
	// After a failure, connecting is not enough: a broker may let us in and refuse every read.
	if c.pause == 0 {
		c.failing.Store(false)
	}
	for ctx.Err() == nil {
		if err := c.round(ctx, reader); err != nil {
			return err
		}
		background.Advance(ctx)
		c.pause = 0
		if c.failing.Swap(false) {
			c.log.InfoContext(ctx, "taking in from a broker works again")
			c.failures.Reset()
		}
	}
	return ctx.Err()
}

// round takes in the messages of one Fetch.
func (c *Consumer) round(ctx context.Context, reader Reader) error {
	fetching, cancel := context.WithTimeout(ctx, fetchTimeout)
	messages, err := reader.Fetch(fetching)
	cancel()
	if err != nil {
		return fmt.Errorf("fetching messages: %w", err)
	}
	if len(messages) == 0 {
		return nil
	}
	// While the database is unavailable the messages are held, since giving them back would spend their deliveries.
	p := c.decode(messages)
	for !p.done() {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := c.storeSome(ctx, p); err != nil {
			c.backOff(ctx, err)
		}
		background.Advance(ctx)
	}
	return acknowledge(ctx, reader)
}

// acknowledge goes on briefly after a stop, which saves the next consumer a wait for the redeliveries.
func acknowledge(ctx context.Context, reader Reader) error {
	acking, cancel := context.WithTimeout(context.WithoutCancel(ctx), ackTimeout)
	defer cancel()
	forget := context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })
	defer forget()
	if err := reader.Ack(acking); err != nil {
		return fmt.Errorf("acknowledging messages: %w", err)
	}
	return nil
}

func (c *Consumer) backOff(ctx context.Context, err error) {
	if ctx.Err() != nil {
		return
	}
	c.failing.Store(true)
	c.failures.Note(ctx, err)
	// A failure counts too: only a round that hangs is a reason to restart the process.
	background.Advance(ctx)
	c.pause = min(max(2*c.pause, shortestPause), longestPause)
	background.Sleep(ctx, c.pause)
}
