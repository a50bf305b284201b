package replay

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	pageSize = 200
	// maxPageBodies ends a page early when transforms make large bodies.
	maxPageBodies = 8 << 20
)

// scanPage makes the deliveries for a replay's next events.
func (r *Replayer) scanPage(ctx context.Context, replay *models.Replay) (*models.Replay, error) {
	page, err := r.nextEvents(ctx, replay)
	if err != nil {
		return nil, err
	}
	types := collect.Map(page, func(past store.Publication) string { return past.Event.Type })
	routes, err := r.store.Routes(ctx, []models.Ref{models.RefTo(replay.OrgID)}, types)
	if err != nil {
		return nil, err
	}
	org := routes.Organization(models.RefTo(replay.OrgID))
	endpoint := collect.By(routes.Endpoints[replay.OrgID], store.EndpointID)[replay.EndpointID]
	if org == nil || endpoint == nil || !endpoint.Enabled {
		replay.Status = models.ReplayCancelled
		replay.Scanning = false
		return replay, nil
	}

	found := findings{page: page}
	size := 0
	for i, past := range page {
		event := past.Event
		eventType := routes.Types[event.Type]
		released := Release(event, org, eventType, routes.Endpoints[org.ID])
		if LeftAudience(org, eventType) || !selects(replay, endpoint, past) {
			continue
		}
		event.Data, err = r.store.EventData(ctx, event.Seq)
		if errors.Is(err, store.ErrNotFound) {
			continue // retention has just removed it
		}
		if err != nil {
			return nil, err
		}
		if released {
			fanout.ApplyDefaults(event, eventType)
			found.released = append(found.released, event)
		}
		if event.ErasedAt != nil {
			found.erased++
			continue
		}
		delivery := fanout.New(event, r.formats).Delivery(endpoint, r.db.Now())
		event.Data = nil // so that the page does not keep every event's data in memory
		if delivery == nil {
			continue
		}
		delivery.ReplayID = &replay.ID
		found.deliveries = append(found.deliveries, delivery)
		size += len(delivery.Frame)
		if size > maxPageBodies {
			found.page = page[:i+1]
			break
		}
	}
	return r.commitPage(ctx, replay, found)
}

// findings are what a replay has made of a page of events.
type findings struct {
	page       []store.Publication
	deliveries []*models.Delivery
	released   []*models.Event
	// erased counts the events that would have had a delivery but for that.
	erased int
}

// Release makes an ordinary event, in memory, of one that was held for a type which org may now be sent.
// It reports whether it did. Every endpoint has then missed the event.
func Release(event *models.Event, org *models.Organization, eventType *models.EventType, endpoints []*models.Endpoint) bool {
	if event.Filtered != models.FilteredUnknown || routing.Screen(org, eventType) != "" {
		return false
	}
	event.Filtered = ""
	event.Hidden = false
	event.MissedBy = collect.Map(endpoints, store.EndpointID)
	event.Skips = models.NewSkipLog(len(endpoints))
	for _, endpoint := range endpoints {
		if !endpoint.Hidden {
			event.Skips = event.Skips.With(endpoint.ID, models.SkipHeld)
		}
	}
	return true
}

// LeftAudience reports whether org is outside the audience of a type, and so does not get its old events either.
// eventType is nil for one that is not in the catalog.
func LeftAudience(org *models.Organization, eventType *models.EventType) bool {
	return eventType != nil && !org.InAudience(eventType.Audience)
}

// selects reports whether the replay sends an event again, given the deliveries that it has had to the endpoint.
func selects(replay *models.Replay, endpoint *models.Endpoint, past store.Publication) bool {
	event := past.Event
	chosen := len(replay.EventTypes) == 0 || routing.Subscribed(replay.EventTypes, event.Type)
	if event.Test || !chosen || !fanout.Subscribed(endpoint, event) || replay.Covered(past.Deliveries) {
		return false
	}
	switch replay.Which {
	case models.ReplayAll, models.ReplayUnsent:
		return true
	case models.ReplaySent:
		return len(past.Deliveries) > 0
	default:
		return len(past.Deliveries) > 0 || slices.Contains(event.MissedBy, endpoint.ID)
	}
}

// nextEvents returns the next events to scan, without their data, each with its deliveries to the replay's endpoint.
func (r *Replayer) nextEvents(ctx context.Context, replay *models.Replay) ([]store.Publication, error) {
	// Events published after the replay was asked for are live traffic.
	query := store.Between(r.db.Read(ctx), "seq", &replay.Since, replay.Until).
		Where("org_id = ? AND seq > ? AND seq < ?", replay.OrgID, replay.Position, replay.ID)
	var events []*models.Event
	if err := r.db.UseIndex(query, "events", "events_org").Omit("data").Order("seq").Limit(pageSize).Find(&events).Error; err != nil {
		return nil, err
	}
	return store.WithDeliveries(r.toEndpoint(r.db.Read(ctx), replay.EndpointID), events)
}

// toEndpoint restricts a query for events' deliveries to those of one endpoint.
func (r *Replayer) toEndpoint(query *gorm.DB, endpoint uuid.UUID) *gorm.DB {
	return r.db.UseIndex(query, "deliveries", "deliveries_event").Where("endpoint_id = ?", endpoint)
}

// commitPage moves a replay past the events that it has scanned, and enqueues their deliveries, leaving out those that
// another replay made meanwhile. An empty page ends the scan. If the replay is no longer where it was read, nothing changes.
func (r *Replayer) commitPage(ctx context.Context, from *models.Replay, found findings) (*models.Replay, error) {
	defer r.queue.Wake()
	var replay *models.Replay
	err := r.db.Write(ctx, func(tx *gorm.DB) error {
		_, err := store.LockEndpoint(tx, from.EndpointID)
		if err != nil {
			return err
		}
		replay, err = store.FindReplay(tx, from.ID)
		if err != nil {
			return err
		}
		if replay.Position != from.Position || replay.Status != models.ReplayRunning {
			return nil
		}
		if err := r.enqueue(tx, replay, found); err != nil {
			return err
		}
		replay.Scanned += len(found.page)
		replay.Scanning = len(found.page) > 0
		if replay.Scanning {
			replay.Position = found.page[len(found.page)-1].Event.Seq
		}
		return tx.Select("last_seq", "scanning", "scanned", "queued", "erased").Updates(replay).Error
	})
	return replay, err
}

// enqueue stores the findings that still hold, and counts them in replay. tx has locked the replay's endpoint.
func (r *Replayer) enqueue(tx *gorm.DB, replay *models.Replay, found findings) error {
	seqs := collect.Map(found.deliveries, func(d *models.Delivery) uuid.UUID { return d.EventSeq })
	events, err := store.LockEvents(tx, slices.Concat(seqs, collect.Map(found.released, store.EventSeq)))
	if err != nil {
		return err
	}
	if err := store.ReleaseHeld(tx, found.released); err != nil {
		return err
	}
	past, err := store.DeliveriesOf(r.toEndpoint(tx, replay.EndpointID), seqs)
	if err != nil {
		return err
	}
	replay.Erased += found.erased
	var fresh []*models.Delivery
	for _, d := range found.deliveries {
		event := events[d.EventSeq]
		if event == nil || replay.Covered(past[d.EventSeq]) {
			continue
		}
		if event.ErasedAt != nil {
			replay.Erased++
			continue
		}
		fresh = append(fresh, d)
	}
	replay.Queued += len(fresh)
	return r.queue.Supersede(tx, fresh, past)
}
