// Package replay owns the progress of a replay: it scans an organization's past events a page at a time, enqueues new
// deliveries of those that the endpoint should get again, and ends the replay. It also sends a single past event.
package replay

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Replayer runs replays. It is safe for concurrent use.
type Replayer struct {
	db      *db.DB
	store   *store.Store
	queue   *queue.Queue
	formats profile.Formats
}

// New returns a Replayer.
func New(records *store.Store, q *queue.Queue, formats profile.Formats) *Replayer {
	return &Replayer{db: records.DB(), store: records, queue: q, formats: formats}
}

// Advance scans for about as long as limit, and completes the replay once all its deliveries have been attempted.
// It returns the replay as it then stands.
func (r *Replayer) Advance(ctx context.Context, id uuid.UUID, limit time.Duration) (*models.Replay, error) {
	replay, err := r.store.AnyReplay(ctx, id)
	if err != nil {
		return nil, err
	}
	deadline := time.Now().Add(limit)
	for replay.Scanning && time.Now().Before(deadline) {
		replay, err = r.scanPage(ctx, replay)
		if err != nil {
			return nil, fmt.Errorf("scanning events for replay %s: %w", id, err)
		}
	}
	if replay.Status == models.ReplayCancelled {
		return replay, Stop(ctx, r.store, r.queue, replay) // again, in case whoever stopped it died halfway
	}
	if replay.Status != models.ReplayRunning || replay.Scanning {
		return replay, nil
	}
	pending, err := r.hasPending(ctx, id)
	if err != nil || pending {
		return replay, err
	}
	replay.Status = models.ReplayCompleted
	return replay, end(ctx, r.db, replay, models.ReplayCompleted)
}

// Stop cancels a running replay, and its deliveries that have not been attempted.
func Stop(ctx context.Context, records *store.Store, q *queue.Queue, replay *models.Replay) error {
	if err := end(ctx, records.DB(), replay, models.ReplayCancelled); err != nil {
		return err
	}
	return q.CancelReplayed(context.WithoutCancel(ctx), replay)
}

// end gives a replay its last status, unless it has one.
func end(ctx context.Context, database *db.DB, replay *models.Replay, status models.ReplayStatus) error {
	err := database.Write(ctx, func(tx *gorm.DB) error {
		if _, err := store.LockEndpoint(tx, replay.EndpointID); err != nil {
			return err
		}
		ended := &models.Replay{ID: replay.ID, Status: status, FinishedAt: new(database.Now())}
		return tx.Where("status = 'running'").Select("status", "scanning", "finished_at").Updates(ended).Error
	})
	if err != nil {
		return fmt.Errorf("ending replay %s: %w", replay.ID, err)
	}
	return nil
}

// hasPending reports whether one of a replay's deliveries has not been attempted.
func (r *Replayer) hasPending(ctx context.Context, id uuid.UUID) (bool, error) {
	var ids []uuid.UUID
	err := r.db.Read(ctx).Model(&models.Delivery{}).Where("replay_id = ? AND status = 'pending'", id).Limit(1).Pluck("id", &ids).Error
	if err != nil {
		return false, fmt.Errorf("looking for pending deliveries of replay %s: %w", id, err)
	}
	return len(ids) > 0, nil
}
