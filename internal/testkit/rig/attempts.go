package rig

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/dispatch"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/models"
)

// Starts stands in for Temporal behind the dispatcher. It keeps what it was asked to start.
type Starts struct {
	mu      sync.Mutex
	grants  []queue.Grant
	batches []uuid.UUID
}

// StartAttempt implements [dispatch.Starter].
func (s *Starts) StartAttempt(_ context.Context, grant queue.Grant) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.grants = append(s.grants, grant)
	return nil
}

// StartBatch implements [dispatch.Starter].
func (s *Starts) StartBatch(_ context.Context, id uuid.UUID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.batches = append(s.batches, id)
	return nil
}

// Grants returns the deliveries that were to get a workflow each, oldest first.
func (s *Starts) Grants() []queue.Grant {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.SortedFunc(slices.Values(s.grants), func(a, b queue.Grant) int { return bytes.Compare(a.Lease.ID[:], b.Lease.ID[:]) })
}

// Batches returns the ids of the batch workflows.
func (s *Starts) Batches() []uuid.UUID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.batches)
}

// Dispatch runs the dispatcher until the queue grants nothing more.
func (r *Rig) Dispatch(batch bool) *Starts {
	r.t.Helper()
	starts := &Starts{}
	require.NoError(r.t, dispatch.New(dispatch.Config{Queue: r.Queue, Starter: starts, Batch: batch, Log: Quiet}).Flush(r.t.Context()))
	return starts
}

// Claim is Dispatch without batching. It returns what was granted.
func (r *Rig) Claim() []queue.Grant {
	r.t.Helper()
	return r.Dispatch(false).Grants()
}

// Run runs an activity.
func Run[In, Out any](r *Rig, name string, input In) (Out, error) {
	env := r.Suite.NewTestActivityEnvironment()
	r.Activities.Register(env)
	var output Out
	value, err := env.ExecuteActivity(name, input)
	if err == nil {
		err = value.Get(&output)
	}
	return output, err
}

// RunAttempt runs the activity for a delivery's next scheduled attempt.
func (r *Rig) RunAttempt(d *models.Delivery) (activities.AttemptResult, error) {
	request := activities.AttemptRequest{DeliveryID: d.ID, Step: d.Step}
	return Run[activities.AttemptRequest, activities.AttemptResult](r, activities.AttemptName, request)
}

// Attempt makes a delivery's next scheduled attempt now.
func (r *Rig) Attempt(id string) activities.AttemptResult {
	r.t.Helper()
	result, err := r.RunAttempt(r.Delivery(id))
	require.NoError(r.t, err)
	return result
}

// Drain makes the attempts that the dispatcher asks for, until it asks for none.
func (r *Rig) Drain() {
	r.t.Helper()
	for grants := r.Claim(); len(grants) > 0; grants = r.Claim() {
		errs := make([]error, len(grants))
		Concurrently(len(grants), func(i int) { _, errs[i] = r.RunAttempt(grants[i].Delivery) })
		require.NoError(r.t, errors.Join(errs...))
	}
}
