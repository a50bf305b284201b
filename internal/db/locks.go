package db

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgconn"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
)

// A process that freezes inside a transaction keeps its row locks until Postgres ends its session. What is here keeps
// the wait for such a lock from spreading to those who do not need it, through a shared transaction or a full pool.

const (
	// shortLockWait is far longer than a healthy transaction holds a lock.
	shortLockWait = "SET LOCAL lock_timeout = '500ms'"
	// maxBlockedWaiters is how many connections may wait for locks that are known to be stuck.
	maxBlockedWaiters = 2
	// blockedPause leaves the other locks of a blocked transaction to those who need only them.
	blockedPause = 500 * time.Millisecond
)

// LimitLockWait makes tx fail, with an error that LockTimedOut recognizes, if it waits long for a lock.
func (d *DB) LimitLockWait(tx *gorm.DB) error {
	if !d.OnPostgres() {
		return nil
	}
	return tx.Exec(shortLockWait).Error
}

// LockTimedOut reports whether a transaction gave up waiting for a lock.
func LockTimedOut(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == "55P03"
}

// Gates lets the transactions of one process that need the same lock wait in memory, and not each on a connection.
// A key names the lock, such as by an endpoint's id. Gates is safe for concurrent use.
type Gates struct {
	mu    sync.Mutex
	gates map[uuid.UUID]*gate
	// blockedWaiters has an entry for each transaction that is trying a blocked key again.
	blockedWaiters chan struct{}
}

type gate struct {
	// taken has an entry while a transaction runs.
	taken   chan struct{}
	callers int
	blocked bool
}

// NewGates returns Gates with no key in use.
func NewGates() *Gates {
	return &Gates{gates: map[uuid.UUID]*gate{}, blockedWaiters: make(chan struct{}, maxBlockedWaiters)}
}

// Blocked reports whether transactions are waiting for a key whose lock seems stuck.
func (g *Gates) Blocked(key uuid.UUID) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.gates[key] != nil && g.gates[key].blocked
}

// Do runs transaction when no other with the same key is running, and again for as long as its lock times out.
// transaction must call LimitLockWait.
func (g *Gates) Do(ctx context.Context, key uuid.UUID, transaction func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	own := g.join(key)
	defer g.leave(key, own)
	return holding(ctx, own.taken, func() error {
		for {
			var err error
			if g.Blocked(key) {
				err = holding(ctx, g.blockedWaiters, func() error { return transaction(ctx) })
			} else {
				err = transaction(ctx)
			}
			if ctx.Err() == nil { // a caller that gave up has learnt nothing about the lock
				g.setBlocked(own, LockTimedOut(err))
			}
			if !LockTimedOut(err) {
				return err
			}
			background.Sleep(ctx, blockedPause)
		}
	})
}

// holding runs fn while it has a place in a semaphore.
func holding(ctx context.Context, semaphore chan struct{}, fn func() error) error {
	select {
	case semaphore <- struct{}{}:
	case <-ctx.Done():
		return fmt.Errorf("waiting for a lock: %w", ctx.Err())
	}
	defer func() { <-semaphore }()
	return fn()
}

func (g *Gates) join(key uuid.UUID) *gate {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.gates[key] == nil {
		g.gates[key] = &gate{taken: make(chan struct{}, 1)}
	}
	g.gates[key].callers++
	return g.gates[key]
}

func (g *Gates) leave(key uuid.UUID, own *gate) {
	g.mu.Lock()
	defer g.mu.Unlock()
	own.callers--
	if own.callers == 0 {
		delete(g.gates, key)
	}
}

func (g *Gates) setBlocked(own *gate, blocked bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	own.blocked = blocked
}
