package db

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/postrider-dev/postrider/internal/collect"
)

const (
	maxGroup     = 256
	groupTimeout = 20 * time.Second
)

// Group is group commit: it serves callers that arrive together with one run, which is one commit for many writers
// or one query for many readers. A lone caller waits for nobody. A run starts only after its callers have arrived,
// so nothing that it reads is stale.
type Group[T any] struct {
	run func(context.Context, []T) error

	mu      sync.Mutex
	waiting []groupCall[T]
	running bool
}

type groupCall[T any] struct {
	item T
	// abandoned is closed when the caller has stopped waiting.
	abandoned <-chan struct{}
	done      chan error
}

// NewGroup returns a group whose run stores its results in the items. run may be given an item twice.
func NewGroup[T any](run func(context.Context, []T) error) *Group[T] {
	return &Group[T]{run: run}
}

// Do returns once item has been run. After an error the caller must not touch item.
func (g *Group[T]) Do(ctx context.Context, item T) error {
	done := make(chan error, 1)
	g.mu.Lock()
	g.waiting = append(g.waiting, groupCall[T]{item: item, abandoned: ctx.Done(), done: done})
	if !g.running {
		g.running = true
		go g.drain()
	}
	g.mu.Unlock()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g *Group[T]) drain() {
	for {
		runtime.Gosched() // so that callers who are ready to run can join
		calls := g.take()
		if len(calls) == 0 {
			return
		}
		g.serve(slices.DeleteFunc(calls, groupCall[T].isAbandoned))
	}
}

// take removes the calls for the next run. When there are none, the group stops running.
func (g *Group[T]) take() []groupCall[T] {
	g.mu.Lock()
	defer g.mu.Unlock()
	n := min(len(g.waiting), maxGroup)
	calls := slices.Clone(g.waiting[:n])
	g.waiting = slices.Delete(g.waiting, 0, n)
	g.running = n > 0
	return calls
}

func (c groupCall[T]) isAbandoned() bool {
	select {
	case <-c.abandoned:
		return true
	default:
		return false
	}
}

func (g *Group[T]) serve(calls []groupCall[T]) {
	if len(calls) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), groupTimeout)
	defer cancel()
	err := g.run(ctx, collect.Map(calls, func(c groupCall[T]) T { return c.item }))
	if err != nil && len(calls) > 1 && !Unavailable(err) {
		// One caller's bad row must not fail the others.
		for i := range calls {
			g.serve(calls[i : i+1])
		}
		return
	}
	for _, call := range calls {
		call.done <- err
	}
}
