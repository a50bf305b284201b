package models

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

// Status is where a delivery stands.
type Status string

// The statuses of a delivery.
const (
	StatusPending   Status = "pending"
	StatusSuccess   Status = "success"
	StatusFailed    Status = "failed"
	StatusExhausted Status = "exhausted"
	StatusCancelled Status = "cancelled"
)

// Statuses lists every status.
func Statuses() []Status {
	return []Status{StatusPending, StatusSuccess, StatusFailed, StatusExhausted, StatusCancelled}
}

// Finished reports whether no further attempt is scheduled.
func (s Status) Finished() bool {
	return s != StatusPending && s != StatusFailed
}

// Retryable reports whether a person may ask for one more attempt.
func (s Status) Retryable() bool {
	return s != StatusPending && s != StatusSuccess
}

// Delivery is one event on its way to one endpoint.
type Delivery struct {
	ID         uuid.UUID
	OrgID      uuid.UUID
	EndpointID uuid.UUID
	EventSeq   uuid.UUID
	EventID    uuid.UUID
	EventType  string
	// EventExternalID is the event's own id, or empty.
	EventExternalID string
	// Hidden deliveries carry notices. Only the admin sees them.
	Hidden bool

	// Frame is the body with the event's data cut out at DataAt, so that the data is
	// stored once and the body survives any change of format or transform. It is nil
	// while a filter or transform fails, or has not been run yet.
	Frame  []byte
	DataAt *int
	// KeyID names the key that Frame is encrypted with. It is empty while Frame is in the clear.
	KeyID string

	Status Status
	// Step counts the scheduled attempts made; AttemptCount counts manual ones too.
	Step           int
	AttemptCount   int
	LastStatusCode *int
	LastError      string
	LastAttemptAt  *time.Time
	NextAttemptAt  *time.Time
	DeliveredAt    *time.Time

	// Place, from 1, is the delivery's position among those with its OrderingKey on an ordered endpoint.
	Place       *int64
	OrderingKey string
	// WaitingFor is the unfinished delivery just before it.
	WaitingFor *uuid.UUID
	ReplayID   *uuid.UUID
	// OnRequest is true if someone asked for this one delivery, after its event was published.
	OnRequest bool
	// SupersededBy is the next delivery of the same event to the same endpoint, which a replay or a resend made.
	SupersededBy *uuid.UUID
	// Note says in whole sentences what Postrider did in the user's place. It quotes none of a publisher's data.
	Note string
	// Erased is true once the event's data is erased. The delivery then has no body, and gets no more attempts.
	Erased bool
	// BatchID is set while the delivery's only attempt is one that a batch workflow made.
	BatchID   *uuid.UUID
	CreatedAt time.Time
}

// DeliveryWorkflowID names a delivery's own workflow.
func DeliveryWorkflowID(id uuid.UUID) string { return "delivery-" + id.String() }

// BatchWorkflowID names the workflow of a batch of first attempts.
func BatchWorkflowID(id uuid.UUID) string { return "batch-" + id.String() }

// WorkflowID names the workflow that shows this delivery in the Temporal Web UI.
func (d *Delivery) WorkflowID() string {
	if d.BatchID != nil {
		return BatchWorkflowID(*d.BatchID)
	}
	return DeliveryWorkflowID(d.ID)
}

// SetBody fixes the body of every attempt. data is the event's.
func (d *Delivery) SetBody(body, data []byte) {
	d.Frame = body
	d.DataAt = nil
	d.KeyID = ""
	if at := bytes.Index(body, data); at >= 0 {
		d.Frame = append(append([]byte{}, body[:at]...), body[at+len(data):]...)
		d.DataAt = &at
	}
}

// HasBody reports whether SetBody has been called.
func (d *Delivery) HasBody() bool { return d.DataAt != nil || len(d.Frame) > 0 }

// Body returns what SetBody was given.
func (d *Delivery) Body(data []byte) []byte {
	if d.DataAt == nil {
		return d.Frame
	}
	return slices.Concat(d.Frame[:*d.DataAt], data, d.Frame[*d.DataAt:])
}

// AddNote adds a sentence to Note, unless that has it.
func (d *Delivery) AddNote(sentence string) { d.Note = withSentence(d.Note, sentence) }

func withSentence(note, sentence string) string {
	if strings.Contains(note, sentence) {
		return note
	}
	return strings.TrimSpace(note + " " + sentence)
}

// Apply numbers an attempt and moves the delivery on. next is when the schedule
// would go on after a failure, or nil if this was its last step.
//
// Success always wins, even over a cancellation that came during the POST. Only a failure
// of the step that was due changes the status and the schedule; a manual one does not.
func (d *Delivery) Apply(attempt *Attempt, next *time.Time) {
	d.AttemptCount++
	attempt.Number = d.AttemptCount
	if d.Erased { // while the attempt was in flight
		attempt.ResponseBody = ""
		attempt.Error = WithoutData(attempt.Error)
		attempt.Note = withSentence(attempt.Note, "The response was not kept, since the event's data was erased meanwhile.")
	}
	if attempt.Trigger == TriggerManual && d.Place != nil && d.Status.Finished() {
		attempt.Note = withSentence(attempt.Note, "This manual retry ignored the endpoint's order, so later events may have arrived before it.")
	}
	if d.Status == StatusSuccess {
		return
	}
	d.LastStatusCode = attempt.StatusCode
	d.LastAttemptAt = new(attempt.AttemptedAt)
	due := attempt.Key == ScheduledKey(d.Step)
	if due {
		d.Step++
	}
	if attempt.Success {
		d.finish(StatusSuccess, "")
		d.DeliveredAt = new(attempt.EndedAt())
		return
	}
	if d.Status == StatusCancelled {
		return // LastError keeps saying why
	}
	d.LastError = attempt.Error
	if !due || d.Status.Finished() {
		return
	}
	d.Status = StatusFailed
	d.NextAttemptAt = next
	if next == nil {
		d.Status = StatusExhausted
	}
}

// Cancel stops an unfinished delivery, and reports whether it was one.
func (d *Delivery) Cancel(reason string) bool {
	if d.Status.Finished() {
		return false
	}
	d.finish(StatusCancelled, reason)
	return true
}

func (d *Delivery) finish(status Status, lastError string) {
	d.Status = status
	d.LastError = lastError
	d.NextAttemptAt = nil
	d.WaitingFor = nil
}
