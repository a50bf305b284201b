package delivery

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// load is one caller's part of a shared read. job stays nil if a record is gone.
type load struct {
	request Request
	job     *job
}

// load reads the records for a request. Concurrent calls share their queries.
func (e *Executor) load(ctx context.Context, request Request) (*job, error) {
	l := &load{request: request}
	if err := e.loads.Do(ctx, l); err != nil {
		return nil, fmt.Errorf("loading delivery %s: %w", request.DeliveryID, err)
	}
	if l.job == nil {
		return nil, store.ErrNotFound
	}
	if err := e.decrypt(l.job); err != nil {
		return nil, err
	}
	return l.job, nil
}

// decrypt is apart from the shared read, so that a damaged payload holds up no other delivery.
func (e *Executor) decrypt(j *job) error {
	if j.event.KeyID != "" {
		j.event = new(*j.event) // other jobs may share it
		if err := e.store.OpenEvent(j.event); err != nil {
			return err
		}
	}
	return e.store.OpenDelivery(j.delivery)
}

func (e *Executor) loadAll(ctx context.Context, loads []*load) error {
	var (
		deliveries []*models.Delivery
		events     []*models.Event
		endpoints  []*models.Endpoint
		leases     []*queue.Lease
	)
	database := e.store.DB()
	ids := db.In(collect.Map(loads, func(l *load) uuid.UUID { return l.request.DeliveryID }))
	err := database.ReadAll(ctx,
		func(tx *gorm.DB) *gorm.DB { return tx.Find(&deliveries, "id IN ?", ids) },
		func(tx *gorm.DB) *gorm.DB {
			return tx.Find(&events, database.InSubquery("seq", "SELECT event_seq FROM deliveries WHERE id IN ?"), ids)
		},
		func(tx *gorm.DB) *gorm.DB {
			return tx.Find(&endpoints, database.InSubquery("id", "SELECT endpoint_id FROM deliveries WHERE id IN ?"), ids)
		},
		queue.LeasesOf(&leases, ids))
	if err != nil {
		return err
	}
	for _, endpoint := range endpoints {
		if err := e.store.Unseal(endpoint); err != nil {
			return err
		}
	}

	deliveryByID := collect.By(deliveries, store.DeliveryID)
	eventBySeq := collect.By(events, store.EventSeq)
	endpointByID := collect.By(endpoints, store.EndpointID)
	leaseByID := collect.By(leases, func(lease *queue.Lease) uuid.UUID { return lease.ID })
	for _, l := range loads {
		d := deliveryByID[l.request.DeliveryID]
		if d == nil || eventBySeq[d.EventSeq] == nil || endpointByID[d.EndpointID] == nil {
			continue
		}
		l.job = &job{
			request: l.request, event: eventBySeq[d.EventSeq], endpoint: endpointByID[d.EndpointID], lease: leaseByID[d.ID],
			delivery: new(*d), // a copy, since two runs may load the same delivery
		}
	}
	return nil
}
