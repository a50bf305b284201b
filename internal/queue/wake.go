package queue

import (
	"context"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
)

const channel db.Channel = "postrider_outbox"

// Wake tells this process's dispatcher that the queue may have work for it.
func (q *Queue) Wake() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

// Woken receives after Wake. It is for one reader.
func (q *Queue) Woken() <-chan struct{} { return q.wake }

// notify wakes the dispatchers of other processes when tx commits, unless this process has one to Wake.
// Should that one fall behind, the others join in at their next poll.
func (q *Queue) notify(tx *gorm.DB) error {
	if q.dispatching.Load() {
		return nil
	}
	return q.db.Notify(tx, channel)
}

// Listen is for a process with a dispatcher. It calls Wake whenever one without adds to the queue, until ctx ends.
func (q *Queue) Listen(ctx context.Context) {
	q.dispatching.Store(true)
	defer q.dispatching.Store(false)
	q.db.Listen(ctx, channel, q.Wake)
}
