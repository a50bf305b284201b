package activities

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// stepTime is how long one step of a replay or of retention works before it reports.
	stepTime = 2 * time.Second
	// maxPageBodies ends a page of a replay early when transforms make large bodies.
	maxPageBodies = 8 << 20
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
	replay, err := a.store.AnyReplay(ctx, id)
	for end := time.Now().Add(stepTime); err == nil && replay.Scanning && time.Now().Before(end); {
		replay, err = a.replayPage(ctx, replay)
	}
	if err == nil && replay.Status == models.ReplayRunning && !replay.Scanning {
		var pending bool
		if pending, err = a.store.ReplayPending(ctx, id); err == nil && !pending {
			replay.Status = models.ReplayCompleted
			err = a.store.EndReplay(ctx, replay, replay.Status)
		}
	}
	if err == nil && replay.Status == models.ReplayCancelled {
		err = a.store.EndReplay(ctx, replay, replay.Status) // again, if whoever stopped it died half way
	}
	if errors.Is(err, store.ErrNotFound) {
		return ReplayProgress{Status: models.ReplayCancelled}, nil
	}
	if err != nil {
		return ReplayProgress{}, a.fault(ctx, err)
	}
	return ReplayProgress{replay.Status, replay.Scanning, replay.Scanned, replay.Queued}, nil
}

func (a *Activities) replayPage(ctx context.Context, replay *models.Replay) (*models.Replay, error) {
	page, err := a.store.ReplayEvents(ctx, replay)
	if err != nil {
		return nil, err
	}
	types := make([]string, len(page))
	for i, past := range page {
		types[i] = past.Event.Type
	}
	routes, err := a.store.Routes(ctx, []uuid.UUID{replay.OrgID}, types)
	if err != nil {
		return nil, err
	}
	org, endpoints := routes.Organizations[replay.OrgID], routes.Endpoints[replay.OrgID]
	at := slices.IndexFunc(endpoints, func(e *models.Endpoint) bool { return e.ID == replay.EndpointID && e.Enabled })
	if org == nil || at < 0 {
		replay.Status, replay.Scanning = models.ReplayCancelled, false
		return replay, nil
	}

	var deliveries []*models.Delivery
	size := 0
	for i, past := range page {
		// An organization that has left an audience does not get its old events either.
		eventType := routes.Types[past.Event.Type]
		if eventType != nil && !org.InAudience(eventType.Audience) || !wants(replay, endpoints[at], past) {
			continue
		}
		event := *past.Event // a copy, so that the page does not keep every event's data
		if event.Data, err = a.store.EventData(ctx, event.Seq); errors.Is(err, store.ErrNotFound) {
			continue // retention was quicker
		} else if err != nil {
			return nil, err
		}
		if delivery := fanout.Of(&event, a.config.Formats).To(endpoints[at], a.store.Now()); delivery != nil {
			delivery.ReplayID = &replay.ID
			deliveries, size = append(deliveries, delivery), size+len(delivery.Frame)
		}
		if size > maxPageBodies {
			page = page[:i+1]
			break
		}
	}
	return a.store.AdvanceReplay(ctx, replay, page, deliveries)
}

func wants(replay *models.Replay, endpoint *models.Endpoint, past store.Publication) bool {
	event := past.Event
	chosen := len(replay.EventTypes) == 0 || routing.Subscribed(replay.EventTypes, event.Type)
	if event.Test || !chosen || !fanout.Subscribed(endpoint, event) || replay.Covered(past.Deliveries) {
		return false
	}
	return replay.Which == models.ReplayAll || len(past.Deliveries) > 0 || slices.Contains(event.MissedBy, endpoint.ID)
}

// StopReplay marks a replay whose workflow an operator cancelled.
func (a *Activities) StopReplay(ctx context.Context, id uuid.UUID) error {
	replay, err := a.store.AnyReplay(ctx, id)
	if err == nil {
		err = a.store.EndReplay(ctx, replay, models.ReplayCancelled)
	}
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return a.fault(ctx, err)
}
