package delivery

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/queue"
)

const (
	// fillTime is how long a batch workflow starts attempts. Then it gives back the remaining deliveries, and
	// the capacity that it does not use, so that one slow response does not hold up its endpoint.
	fillTime = time.Second
	// runAhead times a lease's weight is how many attempts may be begun and not yet on record,
	// and so how many a crash can repeat.
	runAhead = 4
)

// RunBatch makes the first attempts that the dispatcher gave to a batch workflow, and returns those that it made.
// A delivery that it did not get to goes back to the queue. [queue.ErrInFlight] means that another run is still at work.
func (e *Executor) RunBatch(ctx context.Context, id uuid.UUID) ([]*Attempt, error) {
	end, err := e.begin()
	if err != nil {
		return nil, err
	}
	defer end()
	leases, err := e.queue.BatchLeases(ctx, id)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(leases, func(lease *queue.Lease) bool { return lease.InUse(e.store.Now()) }) {
		return nil, queue.ErrInFlight
	}

	ctx = context.WithoutCancel(ctx)
	made := make([][]*Attempt, len(leases))
	var endpoints sync.WaitGroup
	for i, lease := range leases {
		endpoints.Go(func() {
			part := &batchPart{Executor: e, lease: lease}
			// The error is not returned, since the caller would then lose the unrecorded attempts. The rest is dispatched again.
			if err := e.underLease(ctx, lease, func() (bool, error) { return part.run(ctx) }); err != nil {
				e.config.Log.WarnContext(ctx, "part of a batch will be dispatched again", "batch_id", id, "org_id", lease.OrgID, "error", err)
			}
			made[i] = part.made
		})
	}
	endpoints.Wait()
	return slices.Concat(made...), nil
}

// batchPart is the work of a batch workflow at one endpoint.
type batchPart struct {
	*Executor
	lease *queue.Lease

	mu   sync.Mutex
	made []*Attempt
	err  error
}

// semaphore counts what is under way. Its capacity is the limit.
type semaphore chan struct{}

func (s semaphore) release() { <-s }

// run attempts the lease's deliveries, never more at once than its weight.
func (p *batchPart) run(ctx context.Context) (release bool, err error) {
	waiting, err := p.queue.Covered(ctx, p.lease)
	if err != nil {
		return false, err
	}
	filling, stopFilling := context.WithTimeout(ctx, fillTime)
	defer stopFilling()
	unrecorded := make(semaphore, runAhead*p.lease.Weight)
	inFlight := make(semaphore, p.lease.Weight)
	var attempts sync.WaitGroup
	for len(waiting) > 0 {
		admitted := p.acquire(filling, unrecorded) && p.acquire(filling, inFlight)
		if !admitted {
			break
		}
		id := waiting[0]
		waiting = waiting[1:]
		attempts.Go(func() {
			defer unrecorded.release()
			p.deliver(ctx, id, inFlight.release)
		})
	}

	go func() {
		attempts.Wait()
		stopFilling()
	}()
	<-filling.Done()
	if slow := len(inFlight); slow > 0 {
		err = p.queue.Shrink(ctx, p.lease, slow, waiting)
	}
	attempts.Wait()

	err = errors.Join(err, p.err)
	// Releasing would queue a delivery again whose attempt is not on record yet.
	allRecorded := !slices.ContainsFunc(p.made, func(a *Attempt) bool { return !a.Recorded })
	// After any other error than an outage the same would fail again at once, so the lease is left to expire.
	return allRecorded && (err == nil || db.Unavailable(err)), err
}

// acquire waits for a place in s. It reports false if the time to start attempts ends first, or the worker stops.
func (p *batchPart) acquire(filling context.Context, s semaphore) bool {
	select {
	case s <- struct{}{}:
		return true
	case <-p.draining:
		return false
	case <-filling.Done():
		return false
	}
}

// deliver makes one first attempt. It calls sent before recording, so that the next need not wait for this one's commit.
func (p *batchPart) deliver(ctx context.Context, id uuid.UUID, sent func()) {
	var attempt *Attempt
	j, err := p.prepare(ctx, Request{DeliveryID: id})
	if err == nil && j.due {
		attempt, err = p.send(ctx, j)
	}
	sent()
	if attempt != nil {
		attempt.BatchID = p.lease.BatchID
		p.recordPatiently(ctx, attempt)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	if attempt != nil {
		p.made = append(p.made, attempt)
	}
	if err != nil && !erased(err) {
		p.err = err
	}
}
