package activities

import (
	"context"
	"time"

	"github.com/google/uuid"
)

// PurgeProgress is where a run of retention stands. It starts as the zero value.
type PurgeProgress struct {
	After  uuid.UUID `json:"after"`
	Events int       `json:"events"`
	Done   bool      `json:"done"`
}

// Purge removes some of what is older than the retentions. Those are this worker's settings and
// no arguments, so that a schedule left over from an earlier setting can delete nothing.
func (a *Activities) Purge(ctx context.Context, progress PurgeProgress) (PurgeProgress, error) {
	stop := heartbeat(ctx)
	defer stop()
	deadline := time.Now().Add(workTime)
	auditDone, err := a.purgeAudit(ctx, deadline)
	if err != nil {
		return progress, a.forHistory(ctx, err)
	}
	if !auditDone {
		return progress, nil
	}
	if a.config.Retention == 0 {
		return PurgeProgress{Done: true}, nil
	}
	cutoff := a.config.Store.Now().Add(-a.config.Retention)
	for !progress.Done && time.Now().Before(deadline) {
		purged, err := a.config.Store.Purge(ctx, cutoff, progress.After)
		if err != nil {
			return progress, a.forHistory(ctx, err)
		}
		progress.After = purged.Next
		progress.Events += purged.Events
		progress.Done = purged.Next == uuid.Nil
	}
	if !progress.Done {
		return progress, nil
	}
	if err := a.config.Store.PurgeLeftovers(ctx, cutoff); err != nil {
		return progress, a.forHistory(ctx, err)
	}
	// What is left of a flood waits for the next run, since going on would walk the events again.
	for done := false; !done; {
		done, err = a.config.Store.PurgeBadMessages(ctx, cutoff)
		if err != nil {
			return progress, a.forHistory(ctx, err)
		}
		done = done || time.Now().After(deadline)
	}
	return progress, nil
}

// purgeAudit removes old entries of the audit log until the deadline, and reports whether none is left.
func (a *Activities) purgeAudit(ctx context.Context, deadline time.Time) (done bool, err error) {
	if a.config.AuditRetention == 0 {
		return true, nil
	}
	cutoff := a.config.Store.Now().Add(-a.config.AuditRetention)
	for !done && err == nil && time.Now().Before(deadline) {
		done, err = a.config.Store.PurgeAudit(ctx, cutoff)
	}
	return done, err
}
