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

	var deliveries []*models.Delivery
	var released []*models.Event
	size := 0
	for i, past := range page {
		eventType := routes.Types[past.Event.Type]
		releasable := past.Event.Filtered == models.FilteredUnknown && routing.Screen(org, eventType) == ""
		if releasable {
			release(past.Event, routes.Endpoints[org.ID])
		}
		// An organization that has left an audience does not get its old events either.
		if eventType != nil && !org.InAudience(eventType.Audience) || !selects(replay, endpoint, past) {
			continue
		}
		event := past.Event
		event.Data, err = r.store.EventData(ctx, event.Seq)
		if errors.Is(err, store.ErrNotFound) {
			continue // retention has just removed it
		}
		if err != nil {
			return nil, err
		}
		if releasable {
			fanout.ApplyDefaults(event, eventType)
			released = append(released, event)
		}
		delivery := fanout.New(event, r.formats).Delivery(endpoint, r.db.Now())
		event.Data = nil // so that the page does not keep every event's data in memory
		if delivery == nil {
			continue
		}
		delivery.ReplayID = &replay.ID
		deliveries = append(deliveries, delivery)
		size += len(delivery.Frame)
		if size > maxPageBodies {
			page = page[:i+1]
			break
		}
	}
	return r.commitPage(ctx, replay, page, deliveries, released)
}

// release makes an ordinary event of one that was held for its type. Every endpoint has missed it.
func release(event *models.Event, endpoints []*models.Endpoint) {
	event.Filtered = ""
	event.Hidden = false
	event.MissedBy = collect.Map(endpoints, store.EndpointID)
}

// selects reports whether the replay sends an event again, given the deliveries that it has had to the endpoint.
func selects(replay *models.Replay, endpoint *models.Endpoint, past store.Publication) bool {
	event := past.Event
	chosen := len(replay.EventTypes) == 0 || routing.Subscribed(replay.EventTypes, event.Type)
	if event.Test || !chosen || !fanout.Subscribed(endpoint, event) || replay.Covered(past.Deliveries) {
		return false
	}
	return replay.Which == models.ReplayAll || len(past.Deliveries) > 0 || slices.Contains(event.MissedBy, endpoint.ID)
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
	return store.WithDeliveries(r.toEndpoint(r.db.Read(ctx), replay), events)
}

// toEndpoint restricts a query for events' deliveries to those of the replay's endpoint.
func (r *Replayer) toEndpoint(query *gorm.DB, replay *models.Replay) *gorm.DB {
	return r.db.UseIndex(query, "deliveries", "deliveries_event").Where("endpoint_id = ?", replay.EndpointID)
}

// commitPage moves a replay past the events that it has scanned, and enqueues their deliveries, leaving out those that
// another replay made meanwhile. An empty page ends the scan. If the replay is no longer where it was read, nothing changes.
func (r *Replayer) commitPage(ctx context.Context, from *models.Replay, page []store.Publication, deliveries []*models.Delivery, released []*models.Event) (*models.Replay, error) {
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
		if err := store.ReleaseHeld(tx, released); err != nil {
			return err
		}
		seqs := collect.Map(deliveries, func(d *models.Delivery) uuid.UUID { return d.EventSeq })
		past, err := store.DeliveriesOf(r.toEndpoint(tx, replay), seqs)
		if err != nil {
			return err
		}
		fresh := slices.DeleteFunc(slices.Clone(deliveries), func(d *models.Delivery) bool { return replay.Covered(past[d.EventSeq]) })
		if err := r.queue.Enqueue(tx, fresh); err != nil {
			return err
		}
		replay.Scanned += len(page)
		replay.Queued += len(fresh)
		replay.Scanning = len(page) > 0
		if replay.Scanning {
			replay.Position = page[len(page)-1].Event.Seq
		}
		return tx.Select("last_seq", "scanning", "scanned", "queued").Updates(replay).Error
	})
	return replay, err
}
