package models

import (
	"strconv"
	"time"

	"github.com/google/uuid"
)

// Trigger is what caused an attempt.
type Trigger string

// The triggers of an attempt.
const (
	TriggerScheduled Trigger = "scheduled"
	TriggerManual    Trigger = "manual"
)

// AttemptKey names an attempt before it has a number, so that asking twice makes one POST.
type AttemptKey string

// ScheduledKey is the key of the attempt at a step of the schedule, counted from 0.
func ScheduledKey(step int) AttemptKey { return AttemptKey("step-" + strconv.Itoa(step)) }

// ManualKey is the key of the attempt that serves one request for a retry.
func ManualKey(request string) AttemptKey { return AttemptKey("manual-" + request) }

// Attempt is the record of one try at a delivery.
type Attempt struct {
	ID         uuid.UUID
	DeliveryID uuid.UUID
	EndpointID uuid.UUID
	Number     int
	Key        AttemptKey `gorm:"column:attempt_key"`
	Trigger    Trigger    `gorm:"column:triggered_by"`
	URL        string
	// StatusCode is nil when there was no HTTP response.
	StatusCode   *int
	ResponseBody string
	// KeyID names the key that ResponseBody is encrypted with. It is empty while that is in the clear.
	KeyID string
	// Error says in plain words why the attempt failed.
	Error       string
	DurationMS  int64
	AttemptedAt time.Time
	Success     bool
	// Note says what was done in the user's place, such as skipping a transform. It is the delivery's note at that time.
	Note string
}

// EndedAt is when the attempt was over.
func (a *Attempt) EndedAt() time.Time {
	return a.AttemptedAt.Add(time.Duration(a.DurationMS) * time.Millisecond)
}
