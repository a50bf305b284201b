package activities

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/egress"
)

// Made is an attempt as a workflow history keeps it: without its URL, response body and error text.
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

func madeOf(a *delivery.Attempt) Made {
	return Made{
		AttemptRequest: AttemptRequest{DeliveryID: a.DeliveryID, Step: a.Step, Manual: a.Manual},
		ID:             a.ID, EndpointID: a.EndpointID, BatchID: a.BatchID,
		Outcome: string(a.Outcome), StatusCode: a.StatusCode,
		At: a.At, DurationMS: a.Duration.Milliseconds(), RetryAfterMS: a.RetryAfter.Milliseconds(),
	}
}

// attempt is the reverse of madeOf, as far as that goes.
func (m *Made) attempt() *delivery.Attempt {
	a := &delivery.Attempt{Request: m.forExecutor(), ID: m.ID, EndpointID: m.EndpointID, BatchID: m.BatchID, At: m.At}
	a.Outcome = egress.Outcome(m.Outcome)
	a.StatusCode = m.StatusCode
	a.Duration = time.Duration(m.DurationMS) * time.Millisecond
	a.RetryAfter = time.Duration(m.RetryAfterMS) * time.Millisecond
	if !a.Succeeded() {
		a.Message = m.String() + " (the details were lost while the database was unavailable)"
	}
	return a
}

// String says how the attempt ended.
func (m *Made) String() string {
	if m.StatusCode != 0 {
		return fmt.Sprintf("%s in %d ms", m.ending(), m.DurationMS)
	}
	return fmt.Sprintf("%s after %d ms", m.ending(), m.DurationMS)
}

// ending is the HTTP status or, without a response, the kind of error.
func (m *Made) ending() string {
	if m.StatusCode != 0 {
		return fmt.Sprintf("HTTP %d", m.StatusCode)
	}
	return m.Outcome + " failure"
}

// Record stores an attempt that was made while the database was unavailable. It sends nothing.
func (a *Activities) Record(ctx context.Context, made Made) (Progress, error) {
	stop := heartbeat(ctx)
	defer stop()
	record, err := a.executor.Record(ctx, made.attempt())
	if err != nil {
		return Progress{}, a.forHistory(ctx, err)
	}
	return ProgressOf(record), nil
}
