package service

import (
	"cmp"
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/replay"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// ReplayInput asks for past events to be sent again.
type ReplayInput struct {
	Since, Until *time.Time
	EventTypes   []string
	// Which is a models.ReplayWhich, or empty for the undelivered.
	Which string
}

// Replay is a replay with the deliveries it has made, counted by status.
type Replay struct {
	models.Replay
	Deliveries map[models.Status]int
}

// StartReplay sends past events to an endpoint again. Asked for twice, it returns the same replay.
func (s *Service) StartReplay(ctx context.Context, caller Caller, endpointID uuid.UUID, in ReplayInput) (*Replay, error) {
	endpoint, err := s.sendable(ctx, caller, endpointID)
	if err != nil {
		return nil, err
	}
	which, err := ParseChoice("which", cmp.Or(in.Which, string(models.ReplayUndelivered)),
		models.ReplayUndelivered, models.ReplayAll, models.ReplaySent, models.ReplayUnsent)
	switch {
	case err != nil:
		return nil, err
	case in.Since == nil:
		return nil, Invalid("since", "is required: the time from which to send events again")
	case in.Until != nil && !in.Until.After(*in.Since):
		return nil, Invalid("until", "must be after since")
	}
	if which == models.ReplaySent || which == models.ReplayUnsent {
		if err := s.mustBeUpgraded(ctx); err != nil {
			return nil, err
		}
	}
	record := &models.Replay{
		ID: models.NewID(), OrgID: endpoint.OrgID, EndpointID: endpoint.ID, Hidden: endpoint.Hidden,
		Since: *in.Since, Until: in.Until, Which: which, Status: models.ReplayRunning, Scanning: true,
	}
	if in.EventTypes != nil {
		if len(in.EventTypes) == 0 {
			return nil, Invalid("eventTypes", "is empty; leave it out to replay every type")
		}
		record.EventTypes, err = s.checkSubscriptions(ctx, caller, in.EventTypes, endpoint)
		if err != nil {
			return nil, err
		}
	}
	err = s.change(ctx, caller, models.AuditReplayStart, endpointID.String(), func(ctx context.Context) (err error) {
		record, err = s.store.CreateReplay(ctx, record)
		return err
	})
	if err != nil {
		return nil, missing("endpoint", err)
	}
	if record.Status == models.ReplayRunning {
		starting, cancel := context.WithTimeout(ctx, temporalWait)
		defer cancel()
		if err := s.config.Workflows.StartReplay(starting, record); err != nil {
			s.config.Log.WarnContext(ctx, "a worker will start this replay when Temporal is back", "replay_id", record.ID, "org_id", record.OrgID, "error", err)
		}
	}
	return s.Replay(ctx, caller, record.ID)
}

// mustBeUpgraded refuses while a worker of the first release may run. It would take the replay for one of everything.
func (s *Service) mustBeUpgraded(ctx context.Context) error {
	unfinished, err := store.HasClearURLs(s.store.DB().Read(ctx))
	if err != nil || !unfinished {
		return err
	}
	return Refuse(CodeConflict, "the previous release cannot run this kind of replay; the operator finishes the upgrade with `postrider keys reseal`")
}

// Replay returns one replay.
func (s *Service) Replay(ctx context.Context, caller Caller, id uuid.UUID) (*Replay, error) {
	record, err := s.store.Replay(ctx, caller.scope(), id)
	if err != nil {
		return nil, missing("replay", err)
	}
	counts, err := s.store.ReplayCounts(ctx, id)
	return &Replay{Replay: *record, Deliveries: counts}, err
}

// RunningReplays returns the replays that are under way for an endpoint.
func (s *Service) RunningReplays(ctx context.Context, caller Caller, endpointID uuid.UUID) ([]models.Replay, error) {
	return s.store.RunningReplays(ctx, caller.scope(), endpointID)
}

// StopReplay ends a replay and cancels its deliveries that have not been attempted. Stopping one that has ended is no error.
func (s *Service) StopReplay(ctx context.Context, caller Caller, id uuid.UUID) error {
	record, err := s.store.Replay(ctx, caller.scope(), id)
	if err != nil {
		return missing("replay", err)
	}
	err = s.change(ctx, caller, models.AuditReplayStop, record.EndpointID.String(), func(ctx context.Context) error {
		store.NoteChanges(ctx, models.NewFieldChange("replay_id", id.String(), ""))
		return replay.Stop(ctx, s.store, s.queue, record)
	})
	return missing("replay", err)
}
