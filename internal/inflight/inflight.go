// Package inflight owns what a request may hold while it is served, for the API and the portal alike: time, a place
// among its caller's requests, and memory for its body and its response. docs/limits.md has the figures.
//
// One rule keeps a slow client from holding up others. Bytes on their way in or out count against a budget that
// nobody waits for. Only when that is full does a transfer hold what others do wait for, and then it must be quick.
package inflight

import (
	"errors"
	"time"

	"github.com/postrider-dev/postrider/internal/budget"
)

// The ways in which a request is refused. Nothing has been done for it, so it may be sent again.
var (
	ErrCallerBusy = errors.New("the caller has too many requests in flight")
	ErrServerBusy = errors.New("the server has too much in flight")
	ErrTooSlow    = errors.New("the body arrived too slowly while memory was short")
)

const (
	// maxWait is how long a request waits for a budget.
	maxWait = 5 * time.Second
	// hurriedTime is how long a transfer may hold what others wait for. It is less than maxWait, so they outlast it.
	hurriedTime = 3 * time.Second

	// smallBytes is the size up to which a transfer is not counted. The limits on requests in flight bound those.
	smallBytes     = 128 << 10
	receivingBytes = 64 << 20
	sendingBytes   = 64 << 20
)

// Limits holds the budgets of one process. It is safe for concurrent use.
type Limits struct {
	callers callerBudgets
	// server has a budget for each kind of request that is limited across callers.
	server map[Kind]*budget.Budget
	// receiving and sending count bytes in transfer.
	receiving, sending *budget.Budget
	// bodies count the bodies that are being worked on, which takes several times their size.
	bodies []sizeClass
}

// sizeClass is the budget for bodies up to a size. Each class queues separately, so a small body never waits for a large one.
type sizeClass struct {
	upTo   int64
	budget *budget.Budget
}

// NewLimits returns budgets of which nothing is taken.
func NewLimits() *Limits { return newLimits(maxWait) }

func newLimits(wait time.Duration) *Limits {
	l := &Limits{
		callers:   callerBudgets{wait: wait, open: map[callerKey]*callerBudget{}},
		server:    map[Kind]*budget.Budget{},
		receiving: budget.New(receivingBytes, 0),
		sending:   budget.New(sendingBytes, 0),
		bodies: []sizeClass{
			{upTo: smallBytes, budget: budget.New(8<<20, wait)},
			{upTo: 4 << 20, budget: budget.New(16<<20, wait)},
			{upTo: 32 << 20, budget: budget.New(32<<20, wait)},
		},
	}
	for kind, rule := range rules {
		if rule.perServer > 0 {
			l.server[kind] = budget.New(rule.perServer, wait)
		}
	}
	return l
}

// bodyBudget returns the budget for a body of a size. One that is larger than every class takes all of the last.
func (l *Limits) bodyBudget(size int64) *budget.Budget {
	for _, class := range l.bodies {
		if size <= class.upTo {
			return class.budget
		}
	}
	return l.bodies[len(l.bodies)-1].budget
}

// exhaustedAs replaces budget.ErrExhausted with the refusal that says whose budget it was.
func exhaustedAs(refusal, err error) error {
	if errors.Is(err, budget.ErrExhausted) {
		return refusal
	}
	return err
}
