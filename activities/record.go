package activities

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// An attempt tries for recordPatience to store its whole record, before it leaves the bare facts to its workflow.
const (
	recordPatience = 3 * time.Second
	recordPause    = 250 * time.Millisecond
)

// Made is the facts of an attempt that are fit for a workflow history.
type Made struct {
	AttemptRequest
	ID           uuid.UUID  `json:"id"`
	EndpointID   uuid.UUID  `json:"endpoint_id"`
	BatchID      *uuid.UUID `json:"batch_id,omitempty"`
	Outcome      string     `json:"outcome"`
	StatusCode   int        `json:"status_code,omitempty"`
	At           time.Time  `json:"at"`
	DurationMS   int64      `json:"duration_ms"`
	RetryAfterMS int64      `json:"retry_after_ms,omitempty"`
}

func (m *Made) succeeded() bool { return m.Outcome == string(egress.OutcomeSuccess) }

// String says how the attempt ended.
func (m *Made) String() string {
	if m.StatusCode != 0 {
		return fmt.Sprintf("HTTP %d in %d ms", m.StatusCode, m.DurationMS)
	}
	return fmt.Sprintf("%s failure after %d ms", m.Outcome, m.DurationMS)
}

// settle records an attempt or, if the database stays away, hands it back with the progress from before it.
func (a *Activities) settle(ctx context.Context, attempt *sent, before Progress) AttemptResult {
	for giveUp := time.Now().Add(recordPatience); ; time.Sleep(recordPause) {
		progress, err := a.record(ctx, attempt)
		if err == nil {
			return AttemptResult{Progress: progress, Made: &attempt.Made}
		}
		if time.Now().After(giveUp) {
			a.config.Log.WarnContext(ctx, "an attempt will be recorded when the database is back", "delivery_id", attempt.DeliveryID, "error", err)
			return AttemptResult{Progress: before, Made: &attempt.Made, Unrecorded: true}
		}
	}
}

// Record stores an attempt that was made while the database was away. It POSTs nothing.
func (a *Activities) Record(ctx context.Context, made Made) (Progress, error) {
	late := &sent{Made: made}
	if !made.succeeded() {
		late.message = made.String() + " (the details were lost while the database was unavailable)"
	}
	progress, err := a.record(ctx, late)
	return progress, a.fault(ctx, err)
}

func (a *Activities) record(ctx context.Context, s *sent) (Progress, error) {
	policy := a.config.Policy
	outcome := store.Outcome{
		BatchID: s.BatchID, DisableAfter: policy.DisableAfter, Gone: policy.DisableOnGone && s.StatusCode == http.StatusGone,
		Attempt: models.Attempt{
			ID: s.ID, DeliveryID: s.DeliveryID, EndpointID: s.EndpointID, URL: s.url, ResponseBody: s.response, Error: s.message,
			DurationMS: s.DurationMS, AttemptedAt: s.At, Success: s.succeeded(),
		},
	}
	attempt := &outcome.Attempt
	attempt.Key, attempt.Trigger = s.key()
	if s.StatusCode != 0 {
		attempt.StatusCode = &s.StatusCode
	}
	if wait, ok := policy.Wait(s.Step, time.Duration(s.RetryAfterMS)*time.Millisecond); ok {
		outcome.Next = new(attempt.EndedAt().Add(wait))
	}
	d, err := a.store.Record(ctx, outcome)
	if errors.Is(err, store.ErrNotFound) {
		return erased, nil
	}
	if err != nil {
		return Progress{}, err
	}
	level := slog.LevelDebug
	if !attempt.Success {
		level = slog.LevelInfo
	}
	if a.config.Log.Enabled(ctx, level) {
		a.config.Log.Log(ctx, level, "attempt", "delivery_id", d.ID, "endpoint_id", d.EndpointID, "number", d.AttemptCount,
			"outcome", s.Outcome, "status_code", s.StatusCode, "duration_ms", s.DurationMS, "status", d.Status)
	}
	return ProgressOf(d), nil
}
