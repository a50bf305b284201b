package activities

import (
	"context"

	"github.com/google/uuid"
)

// BatchResult counts what a batch workflow did. A delivery that it did not get to goes back to the queue.
type BatchResult struct {
	Succeeded int `json:"succeeded"`
	Failed    int `json:"failed"`
	// Unrecorded are to be passed to Record.
	Unrecorded []Made `json:"unrecorded,omitempty"`
}

// AttemptBatch makes the first attempts that the dispatcher gave to a batch workflow, each as Attempt would.
func (a *Activities) AttemptBatch(ctx context.Context, id uuid.UUID) (BatchResult, error) {
	stop := heartbeat(ctx)
	defer stop()
	attempts, err := a.executor.RunBatch(ctx, id)
	if err != nil {
		return BatchResult{}, a.forHistory(ctx, err)
	}
	var result BatchResult
	for _, attempt := range attempts {
		if attempt.Succeeded() {
			result.Succeeded++
		} else {
			result.Failed++
		}
		if !attempt.Recorded {
			result.Unrecorded = append(result.Unrecorded, madeOf(attempt))
		}
	}
	return result, nil
}
