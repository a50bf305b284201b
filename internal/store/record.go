package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// Outcome is an attempt that was made, and what the policy makes of it.
type Outcome struct {
	// Attempt gets its Number when it is recorded. Without a URL it takes its endpoint's.
	Attempt models.Attempt
	// Next is when the schedule goes on if the attempt failed, or nil after its last step.
	Next *time.Time
	// BatchID is set if a batch workflow made the attempt.
	BatchID *uuid.UUID
	// Gone disables the endpoint now; DisableAfter does when it has failed for so long.
	Gone         bool
	DisableAfter time.Duration
}

type recording struct {
	Outcome
	delivery *models.Delivery
	disabled bool
}

// Record stores an attempt, moves its delivery on and frees its slot, in one commit that
// concurrent calls share. Recording the same attempt again changes nothing.
func (s *Store) Record(ctx context.Context, outcome Outcome) (*models.Delivery, error) {
	r := &recording{Outcome: outcome}
	if err := s.records.do(ctx, r); err != nil {
		return nil, err
	}
	if r.delivery == nil {
		return nil, ErrNotFound
	}
	if r.disabled {
		return r.delivery, s.CancelStopped(context.WithoutCancel(ctx), r.delivery.EndpointID)
	}
	return r.delivery, nil
}

func (s *Store) recordAll(ctx context.Context, recordings []*recording) error {
	defer func() {
		// A batch keeps its slot, so its successes let nothing go but the next in an ordered line.
		if slices.ContainsFunc(recordings, func(r *recording) bool { return r.BatchID == nil || r.delivery != nil && r.delivery.Place != nil }) {
			s.Wake()
		}
	}()
	return s.writeInBulk(ctx, durably, func(tx *gorm.DB) error {
		l := &ledger{Store: s, tx: tx, changed: map[uuid.UUID]*models.Delivery{}, ailing: map[uuid.UUID]*models.Endpoint{}}
		if err := l.open(recordings); err != nil {
			return err
		}
		for _, r := range recordings {
			l.enter(r)
		}
		return l.save()
	})
}

// ledger gathers the changes of several recordings, to write each table once.
type ledger struct {
	*Store
	tx         *gorm.DB
	endpoints  map[uuid.UUID]*models.Endpoint
	deliveries map[uuid.UUID]*models.Delivery
	recorded   []uuid.UUID

	attempts                         []models.Attempt
	changed                          map[uuid.UUID]*models.Delivery
	ailing                           map[uuid.UUID]*models.Endpoint
	freed, served, unserved, errands []uuid.UUID
}

func (l *ledger) open(recordings []*recording) (err error) {
	var deliveries []*models.Delivery
	ids := set(pluck(recordings, func(r *recording) uuid.UUID { return r.Attempt.DeliveryID }))
	l.endpoints, err = lockEndpoints(l.tx, pluck(recordings, func(r *recording) uuid.UUID { return r.Attempt.EndpointID }),
		func(db *gorm.DB) *gorm.DB { return db.Omit("frame").Find(&deliveries, "id IN ?", ids) })
	if err != nil {
		return err
	}
	l.deliveries = indexBy(deliveries, deliveryKey)
	tried := slices.DeleteFunc(deliveries, func(d *models.Delivery) bool { return d.AttemptCount == 0 })
	if len(tried) == 0 {
		return nil
	}
	return l.tx.Model(&models.Attempt{}).Where("delivery_id IN ?", set(pluck(tried, deliveryKey))).Pluck("id", &l.recorded).Error
}

func (l *ledger) enter(r *recording) {
	attempt := r.Attempt
	d, endpoint := l.deliveries[attempt.DeliveryID], l.endpoints[attempt.EndpointID]
	r.delivery, r.disabled = nil, false
	if d == nil || endpoint == nil {
		return // erased meanwhile
	}
	r.delivery = d
	if slices.Contains(l.recorded, attempt.ID) {
		return
	}
	l.recorded = append(l.recorded, attempt.ID)
	if attempt.URL == "" {
		attempt.URL = endpoint.URL
	}
	before := *d
	d.Apply(&attempt, r.Next)
	l.attempts, l.changed[d.ID] = append(l.attempts, attempt), d
	r.disabled = l.judge(endpoint, r, &attempt, &before)

	d.BatchID = nil
	switch {
	case r.BatchID == nil:
		l.freed = append(l.freed, d.ID)
	case d.Status.Finished():
		d.BatchID = r.BatchID
	default:
		l.errands = append(l.errands, d.ID) // it needs a workflow of its own now
	}
	if d.Step != before.Step || d.Status.Finished() {
		l.served = append(l.served, d.ID)
	} else {
		l.unserved = append(l.unserved, d.ID)
	}
}

// judge keeps the endpoint's health, and reports whether this attempt disabled it.
func (l *ledger) judge(endpoint *models.Endpoint, r *recording, attempt *models.Attempt, before *models.Delivery) bool {
	health := endpoint.Health
	endpoint.Observe(attempt, before.LastAttemptAt)
	// A notice that fails raises no notice, so they cannot loop.
	if r.delivery.Status == models.StatusExhausted && !before.Status.Finished() && !endpoint.Hidden {
		endpoint.UnreportedExhausted++
		endpoint.LastExhaustedID = &r.delivery.ID
	}
	reason := ""
	switch {
	case !endpoint.Enabled:
	case r.Gone && attempt.URL == endpoint.URL:
		reason = "it answered 410 Gone"
	case endpoint.Dead(attempt.AttemptedAt, r.DisableAfter):
		reason = fmt.Sprintf("every attempt has failed since %s, over %d deliveries",
			endpoint.FailingSince.UTC().Format(time.RFC3339), endpoint.FailingDeliveries)
	}
	if reason != "" {
		endpoint.Enabled, endpoint.DisabledReason, endpoint.UpdatedAt = false, reason, l.Now()
		endpoint.UnreportedDisable = !endpoint.Hidden
		r.delivery.Cancel(endpoint.StopReason())
	}
	if reason != "" || health != endpoint.Health {
		l.ailing[endpoint.ID] = endpoint
	}
	return reason != ""
}

func (l *ledger) save() error {
	if err := insert(l.tx, l.attempts); err != nil {
		return err
	}
	for _, endpoint := range l.ailing {
		if err := l.tx.Select("*").UpdateColumns(endpoint).Error; err != nil {
			return err
		}
	}
	if err := remove[Slot](l.tx, "id", l.freed); err != nil {
		return err
	}
	if err := remove[outboxRow](l.tx, "delivery_id", l.served); err != nil {
		return err
	}
	// A manual attempt may have used the slot of a scheduled one, which then needs another.
	for _, id := range l.unserved {
		if err := heldBy(l.tx, id).Select("slot_id", "resume").Updates(outboxRow{Resume: true}).Error; err != nil {
			return err
		}
	}
	if err := addErrands(l.tx, l.errands); err != nil {
		return err
	}
	return l.saveProgress(l.tx, slices.Collect(maps.Values(l.changed)))
}
