package delivery

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// ledger gathers the changes that several attempts make in one transaction, to write each table once.
type ledger struct {
	*Executor
	tx         *gorm.DB
	endpoints  map[uuid.UUID]*models.Endpoint
	deliveries map[uuid.UUID]*models.Delivery
	// recorded are the ids of the attempts that these deliveries have.
	recorded []uuid.UUID

	attempts         []models.Attempt
	audit            []models.AuditEntry
	completions      []queue.Completion
	changedEndpoints map[uuid.UUID]*models.Endpoint
}

// openLedger locks the attempts' endpoints, and reads their deliveries.
func (e *Executor) openLedger(tx *gorm.DB, recordings []*recording) (*ledger, error) {
	var deliveries []*models.Delivery
	deliveryIDs := collect.Map(recordings, func(r *recording) uuid.UUID { return r.attempt.DeliveryID })
	endpointIDs := collect.Map(recordings, func(r *recording) uuid.UUID { return r.attempt.EndpointID })
	endpoints, err := store.LockEndpoints(tx, endpointIDs, func(tx *gorm.DB) *gorm.DB {
		return tx.Omit("frame").Find(&deliveries, "id IN ?", db.In(deliveryIDs))
	})
	if err != nil {
		return nil, err
	}
	l := &ledger{
		Executor: e, tx: tx, endpoints: endpoints, deliveries: collect.By(deliveries, store.DeliveryID),
		changedEndpoints: map[uuid.UUID]*models.Endpoint{},
	}
	attempted := slices.DeleteFunc(deliveries, func(d *models.Delivery) bool { return d.AttemptCount == 0 })
	if len(attempted) == 0 {
		return l, nil
	}
	err = tx.Model(&models.Attempt{}).Where("delivery_id IN ?", db.In(collect.Map(attempted, store.DeliveryID))).Pluck("id", &l.recorded).Error
	if err != nil {
		return nil, fmt.Errorf("reading earlier attempts: %w", err)
	}
	return l, nil
}

// apply moves a delivery and its endpoint on by one attempt, in memory.
func (l *ledger) apply(r *recording) {
	attempt := r.attempt
	d := l.deliveries[attempt.DeliveryID]
	endpoint := l.endpoints[attempt.EndpointID]
	r.delivery = nil
	r.disabled = false
	if d == nil || endpoint == nil {
		return // erased meanwhile
	}
	r.delivery = d
	if slices.Contains(l.recorded, attempt.ID) {
		return
	}
	l.recorded = append(l.recorded, attempt.ID)

	row := attempt.row()
	row.Note = d.Note
	row.Error = l.store.StorableError(row.Error)
	if row.URL == "" {
		row.URL = l.currentURL(endpoint)
	}
	url := row.URL
	store.MaskAttempt(&row)
	var next *time.Time
	if wait, ok := l.config.Policy.Wait(attempt.Step, attempt.RetryAfter); ok {
		wait += l.config.Policy.Jitter(wait, d.ID, attempt.Step)
		next = new(row.EndedAt().Add(wait))
	}
	before := *d
	d.Apply(&row, next)
	l.attempts = append(l.attempts, row)
	if attempt.signalled() {
		l.audit = append(l.audit, retryEntry(d, attempt))
	}

	healthBefore := endpoint.Health
	observeHealth(endpoint, &row, &before, d)
	if reason := l.disableReason(endpoint, attempt, url); reason != "" {
		disable(endpoint, reason, l.store.Now())
		l.audit = append(l.audit, disableEntry(endpoint))
		d.Cancel(endpoint.StopReason())
		r.disabled = true
	}
	if r.disabled || endpoint.Health != healthBefore {
		l.changedEndpoints[endpoint.ID] = endpoint
	}

	// A delivery that is not finished goes on in a workflow of its own.
	d.BatchID = nil
	if d.Status.Finished() {
		d.BatchID = attempt.BatchID
	}
	l.completions = append(l.completions, queue.Completion{Delivery: d, StepBefore: before.Step, Batched: attempt.BatchID != nil})
}

func (l *ledger) save() error {
	if err := l.store.AddAttempts(l.tx, l.attempts); err != nil {
		return err
	}
	if len(l.audit) > 0 {
		if err := store.AddAudit(l.tx, l.audit...); err != nil {
			return fmt.Errorf("adding to the audit log: %w", err)
		}
	}
	for _, endpoint := range l.changedEndpoints {
		if err := l.tx.Select("*").UpdateColumns(endpoint).Error; err != nil {
			return fmt.Errorf("updating the health of endpoint %s: %w", endpoint.ID, err)
		}
	}
	return l.queue.Complete(l.tx, l.completions)
}

func (l *ledger) freesCapacity() bool {
	return slices.ContainsFunc(l.completions, queue.Completion.FreesCapacity)
}
