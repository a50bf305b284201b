package activities

import (
	"context"
	"time"

	"github.com/google/uuid"
)

// PurgeProgress is where a run of retention stands. It starts as the zero value.
type PurgeProgress struct {
	After  uuid.UUID `json:"after"`
	Events int       `json:"events"`
	Done   bool      `json:"done"`
}

// Purge removes some of what is older than the retention. That is this worker's setting and
// no argument, so that a schedule left over from an earlier setting can delete nothing.
func (a *Activities) Purge(ctx context.Context, progress PurgeProgress) (PurgeProgress, error) {
	stop := heartbeat(ctx)
	defer stop()
	if a.config.Retention == 0 {
		return PurgeProgress{Done: true}, nil
	}
	cutoff := a.config.Store.Now().Add(-a.config.Retention)
	deadline := time.Now().Add(workTime)
	for !progress.Done && time.Now().Before(deadline) {
		purged, err := a.config.Store.Purge(ctx, cutoff, progress.After)
		if err != nil {
			return progress, a.forHistory(ctx, err)
		}
		progress.After = purged.Next
		progress.Events += purged.Events
		progress.Done = purged.Next == uuid.Nil
	}
	if !progress.Done {
		return progress, nil
	}
	if err := a.config.Store.PurgeLeftovers(ctx, cutoff); err != nil {
		return progress, a.forHistory(ctx, err)
	}
	return progress, nil
}
