package models

import (
	"time"

	"github.com/google/uuid"
)

// ReplayWhich selects the events of a replay.
type ReplayWhich string

// The selections of a replay.
const (
	ReplayUndelivered ReplayWhich = "undelivered"
	ReplayAll         ReplayWhich = "all"
)

// ReplayStatus is where a replay stands.
type ReplayStatus string

// The statuses of a replay. It is completed once each of its deliveries has been attempted.
const (
	ReplayRunning   ReplayStatus = "running"
	ReplayCompleted ReplayStatus = "completed"
	ReplayCancelled ReplayStatus = "cancelled"
)

// Replay sends past events to one endpoint again.
type Replay struct {
	ID         uuid.UUID
	OrgID      uuid.UUID
	EndpointID uuid.UUID
	Hidden     bool
	Since      time.Time  `gorm:"column:since_at"`
	Until      *time.Time `gorm:"column:until_at"`
	// EventTypes narrows the replay; empty is all that the endpoint subscribes to.
	EventTypes List[string]
	Which      ReplayWhich
	Status     ReplayStatus
	// Position is the Seq of the last event looked at.
	Position uuid.UUID `gorm:"column:last_seq"`
	// Scanning is true while there are events left to look at.
	Scanning bool
	// Scanned counts the events looked at, Queued the deliveries made for them.
	Scanned    int
	Queued     int
	CreatedAt  time.Time
	FinishedAt *time.Time
}

// WorkflowID names the replay's workflow.
func (r *Replay) WorkflowID() string { return "replay-" + r.ID.String() }
