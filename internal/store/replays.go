package store

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// repeatWindow is how long asking again to replay all events counts as the same request.
const repeatWindow = 10 * time.Minute

// CreateReplay stores replay. If the same was asked for and is still scanning, or would send
// everything a second time before repeatWindow has passed since its end, it returns that one instead.
func (s *Store) CreateReplay(ctx context.Context, replay *models.Replay) (*models.Replay, error) {
	const repeatable = "scanning OR which = 'all' AND (status = 'running' OR status = 'completed' AND finished_at > ?)"
	var stored *models.Replay
	err := s.db.Write(ctx, func(tx *gorm.DB) error {
		if _, err := LockEndpoint(tx, replay.EndpointID); err != nil {
			return err
		}
		var recent []*models.Replay
		if err := tx.Find(&recent, "endpoint_id = ? AND ("+repeatable+")", replay.EndpointID, s.Now().Add(-repeatWindow)).Error; err != nil {
			return fmt.Errorf("reading the endpoint's replays: %w", err)
		}
		if i := slices.IndexFunc(recent, replay.Repeats); i >= 0 {
			stored = recent[i]
			return nil
		}
		stored = replay
		describe(tx, owner{OrgID: &replay.OrgID, Hidden: replay.Hidden}, nil, replayFields(replay))
		return tx.Create(replay).Error
	})
	return stored, err
}

// Replay returns one replay.
func (s *Store) Replay(ctx context.Context, scope Scope, id uuid.UUID) (*models.Replay, error) {
	return FindReplay(scope.restrict(s.db.Read(ctx)), id)
}

// AnyReplay returns a replay of any organization. It is for workers, never for a caller's request.
func (s *Store) AnyReplay(ctx context.Context, id uuid.UUID) (*models.Replay, error) {
	return FindReplay(s.db.Read(ctx), id)
}

// FindReplay reads a replay within a transaction or query.
func FindReplay(tx *gorm.DB, id uuid.UUID) (*models.Replay, error) {
	return take[models.Replay](tx, id)
}

// AllRunningReplays returns the replays that need a workflow.
func (s *Store) AllRunningReplays(ctx context.Context) ([]models.Replay, error) {
	return runningReplays(s.db.Read(ctx))
}

// RunningReplays returns an endpoint's running replays, oldest first.
func (s *Store) RunningReplays(ctx context.Context, scope Scope, endpoint uuid.UUID) ([]models.Replay, error) {
	return runningReplays(scope.restrict(s.db.Read(ctx)).Where("endpoint_id = ?", endpoint))
}

func runningReplays(query *gorm.DB) ([]models.Replay, error) {
	var replays []models.Replay
	if err := query.Order("id").Find(&replays, "status = 'running'").Error; err != nil {
		return nil, fmt.Errorf("reading running replays: %w", err)
	}
	return replays, nil
}

// ReplayCounts counts a replay's deliveries by status.
func (s *Store) ReplayCounts(ctx context.Context, id uuid.UUID) (map[models.Status]int, error) {
	return countByStatus(s.db.Browse(ctx).Where("replay_id = ?", id))
}
