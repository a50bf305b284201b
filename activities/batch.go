package activities

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
)

const (
	// fillTime is how long a batch starts attempts. Then it gives back the rest, and
	// the room it does not use, so that one slow answer does not hold up its endpoint.
	fillTime = time.Second
	// runAhead times a slot's width is how many attempts may be begun and not yet on record,
	// and so how many a crash can repeat.
	runAhead = 4
)

// BatchResult counts what a batch did. A delivery that it did not get to goes back to the outbox.
type BatchResult struct {
	Succeeded int `json:"succeeded"`
	Failed    int `json:"failed"`
	// Unrecorded are to be passed to Record.
	Unrecorded []Made `json:"unrecorded,omitempty"`
}

// AttemptBatch makes the first attempts that the dispatcher gave to a batch, with the same steps as Attempt.
func (a *Activities) AttemptBatch(ctx context.Context, id uuid.UUID) (BatchResult, error) {
	leave, err := a.enter()
	if err != nil {
		return BatchResult{}, err
	}
	defer leave()
	defer heartbeat(ctx)()
	slots, err := a.store.BatchSlots(ctx, id)
	if err != nil {
		return BatchResult{}, a.fault(ctx, err)
	}
	if slices.ContainsFunc(slots, func(slot *store.Slot) bool { return slot.InUse(a.store.Now()) }) {
		return BatchResult{}, errStillInFlight
	}
	b := &batch{Activities: a, id: id}
	var endpoints sync.WaitGroup
	for _, slot := range slots {
		endpoints.Go(func() {
			// No error is returned, which would lose Unrecorded. The slot expires instead.
			if err := b.serve(context.WithoutCancel(ctx), slot); err != nil {
				a.config.Log.WarnContext(ctx, "part of a batch will be dispatched again", "batch_id", id, "error", err)
			}
		})
	}
	endpoints.Wait()
	return b.result, nil
}

type batch struct {
	*Activities
	id uuid.UUID

	mu     sync.Mutex
	result BatchResult
	err    error
}

// serve attempts one endpoint's deliveries, never more at once than its slot is wide.
func (b *batch) serve(ctx context.Context, slot *store.Slot) error {
	defer b.keep(ctx, slot.ID)()
	waiting, err := b.store.Held(ctx, slot)
	if err != nil {
		return err
	}
	filling, stop := context.WithTimeout(ctx, fillTime)
	defer stop()
	enter := func(room chan struct{}) bool {
		select {
		case room <- struct{}{}:
			return true
		case <-b.draining:
		case <-filling.Done():
		}
		return false
	}
	unrecorded, inFlight := make(chan struct{}, runAhead*slot.Width), make(chan struct{}, slot.Width)
	var attempts sync.WaitGroup
	for ; len(waiting) > 0 && enter(unrecorded) && enter(inFlight); waiting = waiting[1:] {
		id := waiting[0]
		attempts.Go(func() {
			b.attempt(ctx, id, func() { <-inFlight })
			<-unrecorded
		})
	}
	go func() {
		attempts.Wait()
		stop()
	}()
	if <-filling.Done(); len(inFlight) > 0 {
		err = b.store.Narrow(ctx, slot, len(inFlight), waiting)
	}
	attempts.Wait()

	b.mu.Lock()
	unsettled, err := len(b.result.Unrecorded) > 0, errors.Join(err, b.err)
	b.mu.Unlock()
	if unsettled || err != nil {
		return err
	}
	return b.store.Release(ctx, slot)
}

// attempt calls answered as soon as the POST is over, so that the next need not wait for this one's commit.
func (b *batch) attempt(ctx context.Context, id uuid.UUID, answered func()) {
	var attempt *sent
	j, err := b.prepare(ctx, AttemptRequest{DeliveryID: id})
	if err == nil && j.due {
		attempt, err = b.send(ctx, j)
	}
	answered()
	var result AttemptResult
	if attempt != nil {
		attempt.BatchID = &b.id
		result = b.settle(ctx, attempt, Progress{})
	}

	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		b.err = err
	case attempt == nil:
	case attempt.succeeded():
		b.result.Succeeded++
	default:
		b.result.Failed++
	}
	if result.Unrecorded {
		b.result.Unrecorded = append(b.result.Unrecorded, attempt.Made)
	}
}
