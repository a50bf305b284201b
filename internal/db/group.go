package db

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/collect"
)

const (
	maxGroup = 256
	// MaxGroupWeight bounds the rows of one run. An item that weighs more has a run to itself.
	MaxGroupWeight = 2048
	// callTimeout bounds a caller's wait, and a run whose callers are light.
	callTimeout = 15 * time.Second
	// timePerWeight is what a heavy item adds to that.
	timePerWeight = 200 * time.Microsecond
)

// Group is group commit: it serves callers that arrive together with one run, which is one commit for many writers
// or one query for many readers. A lone caller waits for nobody. A run starts only after its callers have arrived,
// so nothing that it reads is stale.
type Group[T any] struct {
	run func(context.Context, []T) error
	// Weight, unless nil, says how many rows an item writes.
	Weight func(T) int

	mu      sync.Mutex
	waiting []groupCall[T]
	running bool
}

type groupCall[T any] struct {
	item   T
	weight int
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
	call := groupCall[T]{item: item, weight: 1, done: make(chan error, 1)}
	if g.Weight != nil {
		call.weight = g.Weight(item)
	}
	ctx, cancel := context.WithTimeout(ctx, call.timeout())
	defer cancel()
	call.abandoned = ctx.Done()
	g.mu.Lock()
	g.waiting = append(g.waiting, call)
	if !g.running {
		g.running = true
		go g.drain()
	}
	g.mu.Unlock()
	select {
	case err := <-call.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// DoOrWaitAlone is Do for an item that needs the lock which key names. If a stuck lock fails the shared run, or is known
// to be this one, the item runs by itself behind its gate, and the group goes on without it. The run must call LimitLockWait.
func (g *Group[T]) DoOrWaitAlone(ctx context.Context, item T, gates *Gates, key uuid.UUID) error {
	if !gates.Blocked(key) {
		err := g.Do(ctx, item)
		if !LockTimedOut(err) {
			return err
		}
	}
	return gates.Do(ctx, key, func(ctx context.Context) error { return g.run(ctx, []T{item}) })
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
	n, weight := 0, 0
	for n < min(len(g.waiting), maxGroup) {
		weight += g.waiting[n].weight
		if n > 0 && weight > MaxGroupWeight {
			break
		}
		n++
	}
	calls := slices.Clone(g.waiting[:n])
	g.waiting = slices.Delete(g.waiting, 0, n)
	g.running = n > 0
	return calls
}

func (c groupCall[T]) timeout() time.Duration {
	return callTimeout + time.Duration(c.weight)*timePerWeight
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
	ctx, cancel := context.WithTimeout(context.Background(), calls[0].timeout())
	defer cancel()
	err := g.run(ctx, collect.Map(calls, func(c groupCall[T]) T { return c.item }))
	if err != nil && len(calls) > 1 && !Unavailable(err) && !LockTimedOut(err) {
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
