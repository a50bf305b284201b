package activities

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/replay"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// ReplayProgress is where a replay stands.
type ReplayProgress struct {
	Status   models.ReplayStatus `json:"status"`
	Scanning bool                `json:"scanning"`
	Scanned  int                 `json:"scanned"`
	Queued   int                 `json:"queued"`
}

// ReplayStep makes the deliveries for a replay's next events, and completes it when all have been attempted.
func (a *Activities) ReplayStep(ctx context.Context, id uuid.UUID) (ReplayProgress, error) {
	stop := heartbeat(ctx)
	defer stop()
	record, err := replay.New(a.config.Store, a.config.Queue, a.config.Formats).Advance(ctx, id, workTime)
	if errors.Is(err, store.ErrNotFound) {
		return ReplayProgress{Status: models.ReplayCancelled}, nil
	}
	if err != nil {
		return ReplayProgress{}, a.forHistory(ctx, err)
	}
	return ReplayProgress{Status: record.Status, Scanning: record.Scanning, Scanned: record.Scanned, Queued: record.Queued}, nil
}

// StopReplay marks a replay whose workflow an operator cancelled or terminated.
func (a *Activities) StopReplay(ctx context.Context, id uuid.UUID) error {
	stop := heartbeat(ctx)
	defer stop()
	record, err := a.config.Store.AnyReplay(ctx, id)
	if err == nil {
		entry := models.AuditEntry{Actor: models.ActorTemporal, Action: models.AuditReplayStop, TargetID: record.EndpointID.String()}
		err = a.config.Store.Audited(ctx, entry, func(ctx context.Context) error {
			store.NoteChanges(ctx, models.NewFieldChange("replay_id", id.String(), ""))
			return replay.Stop(ctx, a.config.Store, a.config.Queue, record)
		})
	}
	if err == nil || errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return a.forHistory(ctx, err)
}
