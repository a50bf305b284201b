package inflight

import (
	"context"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/budget"
)

// Caller is whose budgets a request counts against. The zero value is everyone who has no token.
type Caller struct{ Org, Token uuid.UUID }

type callerKey struct {
	caller Caller
	pool   pool
}

type callerBudget struct {
	*budget.Budget
	// users counts the requests that hold the budget or wait for it.
	users int
}

// callerBudgets keeps a budget only while a request uses it, so idle callers take no memory.
type callerBudgets struct {
	wait time.Duration

	mu   sync.Mutex
	open map[callerKey]*callerBudget
}

func (c *callerBudgets) acquire(ctx context.Context, key callerKey, weight int64) (release func(), err error) {
	b := c.join(key)
	giveBack, err := b.Acquire(ctx, weight)
	if err != nil {
		c.leave(key, b)
		return nil, exhaustedAs(ErrCallerBusy, err)
	}
	return func() {
		giveBack()
		c.leave(key, b)
	}, nil
}

func (c *callerBudgets) join(key callerKey) *callerBudget {
	c.mu.Lock()
	defer c.mu.Unlock()
	b := c.open[key]
	if b == nil {
		b = &callerBudget{Budget: budget.New(key.pool.size, c.wait)}
		c.open[key] = b
	}
	b.users++
	return b
}

func (c *callerBudgets) leave(key callerKey, b *callerBudget) {
	c.mu.Lock()
	defer c.mu.Unlock()
	b.users--
	if b.users == 0 {
		delete(c.open, key)
	}
}
