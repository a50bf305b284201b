package store

import (
	"context"
	"math/bits"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
)

const (
	maxBatch     = 256
	batchTimeout = 20 * time.Second
)

// batcher serves callers that arrive together with one run: one commit for many
// writers, or one query for many readers. A lone caller waits for nobody, and since a
// run starts only after its callers have arrived, nothing read is ever stale.
type batcher[T any] struct {
	// run stores its results in the items, and must be fit to see an item twice.
	run func(context.Context, []T) error

	mu      sync.Mutex
	waiting []job[T]
	running bool
}

type job[T any] struct {
	item T
	gone <-chan struct{}
	done chan error
}

// do returns once item has been run. After an error the caller must not touch item.
func (b *batcher[T]) do(ctx context.Context, item T) error {
	done := make(chan error, 1)
	b.mu.Lock()
	b.waiting = append(b.waiting, job[T]{item, ctx.Done(), done})
	if !b.running {
		b.running = true
		go b.drain()
	}
	b.mu.Unlock()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (b *batcher[T]) drain() {
	for {
		runtime.Gosched() // so that callers who are ready to run can join
		b.mu.Lock()
		n := min(len(b.waiting), maxBatch)
		jobs := slices.Clone(b.waiting[:n])
		b.waiting = slices.Delete(b.waiting, 0, n)
		b.running = n > 0
		b.mu.Unlock()
		if n == 0 {
			return
		}
		b.serve(slices.DeleteFunc(jobs, func(j job[T]) bool {
			select {
			case <-j.gone:
				return true
			default:
				return false
			}
		}))
	}
}

func (b *batcher[T]) serve(jobs []job[T]) {
	if len(jobs) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), batchTimeout)
	defer cancel()
	err := b.run(ctx, pluck(jobs, func(j job[T]) T { return j.item }))
	if err != nil && len(jobs) > 1 && !Unavailable(err) {
		// One caller's bad row must not fail the others.
		for i := range jobs {
			b.serve(jobs[i : i+1])
		}
		return
	}
	for _, j := range jobs {
		j.done <- err
	}
}

func pluck[T, F any](rows []T, field func(T) F) []F {
	fields := make([]F, len(rows))
	for i, row := range rows {
		fields[i] = field(row)
	}
	return fields
}

func indexBy[T any, K comparable](rows []T, key func(T) K) map[K]T {
	index := make(map[K]T, len(rows))
	for _, row := range rows {
		index[key(row)] = row
	}
	return index
}

// set returns the distinct values for an IN list, with the last repeated up to a
// power of two, so that few different statements need preparing.
func set[T comparable](values []T) []T {
	seen := make(map[T]bool, len(values))
	distinct := make([]T, 0, len(values))
	for _, value := range values {
		if !seen[value] {
			seen[value] = true
			distinct = append(distinct, value)
		}
	}
	for bits.OnesCount(uint(len(distinct))) > 1 {
		distinct = append(distinct, distinct[len(distinct)-1])
	}
	return distinct
}

// insert writes rows in chunks whose sizes are powers of two, for the same reason as set.
// Every chunk is small, since SQLite's driver takes quadratic time to bind a statement.
func insert[T any](tx *gorm.DB, rows []T) error {
	const maxChunk = 16
	tx = tx.Session(&gorm.Session{})
	for len(rows) > 0 {
		n := min(1<<(bits.Len(uint(len(rows)))-1), maxChunk)
		if err := tx.Create(rows[:n]).Error; err != nil {
			return err
		}
		rows = rows[n:]
	}
	return nil
}

// remove deletes the rows of model whose column is among ids.
func remove[T any](tx *gorm.DB, column string, ids []uuid.UUID) error {
	if len(ids) == 0 {
		return nil
	}
	return tx.Where(column+" IN ?", set(ids)).Delete(new(T)).Error
}
