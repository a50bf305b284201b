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
	if a.config.Retention == 0 {
		return PurgeProgress{Done: true}, nil
	}
	cutoff := a.store.Now().Add(-a.config.Retention)
	for end := time.Now().Add(stepTime); time.Now().Before(end); {
		purged, err := a.store.Purge(ctx, cutoff, progress.After)
		if err != nil {
			return progress, a.fault(ctx, err)
		}
		progress.After, progress.Events = purged.Next, progress.Events+purged.Events
		if progress.Done = purged.Next == uuid.Nil; progress.Done {
			return progress, a.fault(ctx, a.store.PurgeLeftovers(ctx, cutoff))
		}
	}
	return progress, nil
}
