package store

import (
	"context"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

const (
	replayPage = 200
	// repeatWindow is how long asking again to replay all events counts as the same request.
	repeatWindow = 10 * time.Minute
)

// CreateReplay stores replay. If the same was asked for and is still scanning, or would send
// everything a second time before repeatWindow has passed since its end, it returns that one instead.
func (s *Store) CreateReplay(ctx context.Context, replay *models.Replay) (*models.Replay, error) {
	var answer *models.Replay
	err := s.write(ctx, func(tx *gorm.DB) error {
		if _, err := lockEndpoint(tx, replay.EndpointID); err != nil {
			return err
		}
		var recent []*models.Replay
		err := tx.Find(&recent, "endpoint_id = ? AND (scanning OR which = 'all' AND (status = 'running' OR status = 'completed' AND finished_at > ?))",
			replay.EndpointID, s.Now().Add(-repeatWindow)).Error
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(recent, replay.Repeats); i >= 0 {
			answer = recent[i]
			return nil
		}
		answer = replay
		return tx.Create(replay).Error
	})
	return answer, err
}

// Replay returns one replay.
func (s *Store) Replay(ctx context.Context, scope Scope, id uuid.UUID) (*models.Replay, error) {
	return findReplay(scope.narrow(s.read(ctx)), id)
}

// AnyReplay returns a replay of any organization. It is for workers, never for a caller's request.
func (s *Store) AnyReplay(ctx context.Context, id uuid.UUID) (*models.Replay, error) {
	return findReplay(s.read(ctx), id)
}

func findReplay(db *gorm.DB, id uuid.UUID) (*models.Replay, error) {
	var replay models.Replay
	return &replay, db.Take(&replay, "id = ?", id).Error
}

// RunningReplays returns the replays that need a workflow.
func (s *Store) RunningReplays(ctx context.Context) ([]*models.Replay, error) {
	var replays []*models.Replay
	return replays, s.read(ctx).Find(&replays, "status = 'running'").Error
}

// ReplayCounts counts a replay's deliveries by status.
func (s *Store) ReplayCounts(ctx context.Context, id uuid.UUID) (map[models.Status]int, error) {
	return countByStatus(s.read(ctx).Where("replay_id = ?", id))
}

// ReplayPending reports whether one of a replay's deliveries has not been attempted.
func (s *Store) ReplayPending(ctx context.Context, id uuid.UUID) (bool, error) {
	var ids []uuid.UUID
	err := s.read(ctx).Model(&models.Delivery{}).Where("replay_id = ? AND status = 'pending'", id).Limit(1).Pluck("id", &ids).Error
	return len(ids) > 0, err
}

// ReplayEvents returns the next events for a replay to look at, without their data, each
// with the deliveries that it has had to the replay's endpoint.
func (s *Store) ReplayEvents(ctx context.Context, replay *models.Replay) ([]Publication, error) {
	db := s.read(ctx)
	// Events published after the replay was asked for are live traffic.
	query := between(db, "seq", &replay.Since, replay.Until).
		Where("org_id = ? AND seq > ? AND seq < ?", replay.OrgID, replay.Position, replay.ID)
	var events []*models.Event
	if err := s.indexed(query, "events", "events_org").Omit("data").Order("seq").Limit(replayPage).Find(&events).Error; err != nil {
		return nil, err
	}
	past, err := s.pastDeliveries(db, replay, pluck(events, eventKey))
	return pluck(events, func(e *models.Event) Publication { return Publication{e, past[e.Seq]} }), err
}

func (s *Store) pastDeliveries(db *gorm.DB, replay *models.Replay, seqs []uuid.UUID) (map[uuid.UUID][]*models.Delivery, error) {
	return deliveriesOf(s.indexed(db, "deliveries", "deliveries_event").Where("endpoint_id = ?", replay.EndpointID), seqs)
}

// AdvanceReplay moves a replay past the events it has looked at, and stores the deliveries made for
// them, leaving out those that another replay made meanwhile. No events at all ends the scan.
// If the replay is no longer where the caller read it, nothing changes.
func (s *Store) AdvanceReplay(ctx context.Context, from *models.Replay, looked []Publication, deliveries []*models.Delivery) (*models.Replay, error) {
	defer s.Wake()
	var replay *models.Replay
	err := s.write(ctx, func(tx *gorm.DB) (err error) {
		if _, err = lockEndpoint(tx, from.EndpointID); err != nil {
			return err
		}
		replay, err = findReplay(tx, from.ID)
		if err != nil || replay.Position != from.Position || replay.Status != models.ReplayRunning {
			return err
		}
		past, err := s.pastDeliveries(tx, replay, pluck(deliveries, func(d *models.Delivery) uuid.UUID { return d.EventSeq }))
		if err != nil {
			return err
		}
		fresh := slices.DeleteFunc(slices.Clone(deliveries), func(d *models.Delivery) bool { return replay.Covered(past[d.EventSeq]) })
		if err := s.addDeliveries(tx, fresh); err != nil {
			return err
		}
		replay.Scanned, replay.Queued = replay.Scanned+len(looked), replay.Queued+len(fresh)
		if replay.Scanning = len(looked) > 0; replay.Scanning {
			replay.Position = looked[len(looked)-1].Event.Seq
		}
		return tx.Select("last_seq", "scanning", "scanned", "queued").Updates(replay).Error
	})
	return replay, err
}

// EndReplay gives a running replay its last status. Cancelling one also cancels its deliveries that have not been attempted.
func (s *Store) EndReplay(ctx context.Context, replay *models.Replay, status models.ReplayStatus) error {
	err := s.write(ctx, func(tx *gorm.DB) error {
		if _, err := lockEndpoint(tx, replay.EndpointID); err != nil {
			return err
		}
		return tx.Where("status = 'running'").Select("status", "scanning", "finished_at").
			Updates(&models.Replay{ID: replay.ID, Status: status, FinishedAt: new(s.Now())}).Error
	})
	if err != nil || status != models.ReplayCancelled {
		return err
	}
	reason := func(*models.Endpoint) string { return "its replay was stopped" }
	return s.cancelAll(context.WithoutCancel(ctx), replay.EndpointID, reason, func(tx *gorm.DB) *gorm.DB {
		return tx.Where("replay_id = ? AND status = 'pending'", replay.ID)
	})
}
