package delivery

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// An attempt tries for so long to store its whole record, before it leaves that to its caller.
const (
	patience   = 3 * time.Second
	retryPause = 250 * time.Millisecond
)

// recording is one caller's part of a group commit.
type recording struct {
	attempt *Attempt
	// delivery is the delivery after the attempt, or nil if it has been erased.
	delivery *models.Delivery
	// disabled is true if the attempt disabled its endpoint.
	disabled bool
}

// Record stores an attempt, moves its delivery on and ends its lease, in one commit that concurrent calls share.
// Recording the same attempt again changes nothing. It returns the delivery, or nil if that has been erased.
func (e *Executor) Record(ctx context.Context, attempt *Attempt) (*models.Delivery, error) {
	r := &recording{attempt: attempt}
	if err := e.records.DoOrWaitAlone(ctx, r, e.queue.Gates(), attempt.EndpointID); err != nil {
		return nil, fmt.Errorf("recording an attempt of delivery %s: %w", attempt.DeliveryID, err)
	}
	if r.disabled {
		if err := e.queue.CancelIfStopped(context.WithoutCancel(ctx), attempt.EndpointID); err != nil {
			return nil, err
		}
	}
	if r.delivery != nil {
		e.logAttempt(ctx, r.delivery, attempt)
	}
	return r.delivery, nil
}

// recordPatiently is Record that outlasts a short outage. It sets the attempt's Recorded if it succeeds.
func (e *Executor) recordPatiently(ctx context.Context, attempt *Attempt) *models.Delivery {
	var delivery *models.Delivery
	err := patiently(func() (err error) {
		delivery, err = e.Record(ctx, attempt)
		return err
	})
	if err != nil {
		const message = "an attempt will be recorded when the database is back"
		e.failures.Write(ctx, message, slog.LevelWarn, message,
			slog.Any("delivery_id", attempt.DeliveryID), slog.Any("org_id", attempt.orgID), slog.Any("error", err))
		return nil
	}
	attempt.Recorded = true
	return delivery
}

// patiently tries again until patience has passed since the first failure. It counts from there, since
// finding out that a connection is dead takes seconds, and the next one then usually works.
func patiently(write func() error) error {
	err := write()
	giveUpAt := time.Now().Add(patience)
	for err != nil && time.Now().Before(giveUpAt) {
		time.Sleep(retryPause)
		err = write()
	}
	return err
}

func (e *Executor) logAttempt(ctx context.Context, d *models.Delivery, attempt *Attempt) {
	if attempt.Succeeded() && !e.config.Log.Enabled(ctx, slog.LevelDebug) {
		return
	}
	attrs := []slog.Attr{
		slog.Any("delivery_id", d.ID), slog.Any("endpoint_id", d.EndpointID), slog.Any("org_id", d.OrgID), slog.Int("number", d.AttemptCount),
		slog.Any("outcome", attempt.Outcome), slog.Int("status_code", attempt.StatusCode),
		slog.Int64("duration_ms", attempt.Duration.Milliseconds()), slog.Any("status", d.Status),
	}
	if attempt.Succeeded() {
		e.config.Log.LogAttrs(ctx, slog.LevelDebug, "attempt", attrs...)
		return
	}
	e.failures.Write(ctx, d.EndpointID.String(), slog.LevelInfo, "attempt", attrs...)
}

func (e *Executor) recordAll(ctx context.Context, recordings []*recording) error {
	var l *ledger
	err := e.store.DB().WritePipelined(ctx, db.Durable, func(tx *gorm.DB) error {
		err := e.store.DB().LimitLockWait(tx)
		if err != nil {
			return err
		}
		l, err = e.openLedger(tx, recordings)
		if err != nil {
			return err
		}
		for _, r := range recordings {
			l.apply(r)
		}
		return l.save()
	})
	// A commit that returned an error may have happened all the same.
	if err != nil || l.freesCapacity() {
		e.queue.Wake()
	}
	return err
}
