package models

import (
	"bytes"
	"slices"
	"time"

	"github.com/google/uuid"
)

// ReplayWhich selects the events of a replay.
type ReplayWhich string

// The selections of a replay.
const (
	ReplayUndelivered ReplayWhich = "undelivered"
	ReplayAll         ReplayWhich = "all"
	// ReplayUnsent selects the events that have had no delivery to the endpoint, and ReplaySent those that have.
	ReplayUnsent ReplayWhich = "unsent"
	ReplaySent   ReplayWhich = "sent"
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
	Scanned int
	Queued  int
	// Erased counts the events that were left out because their data is erased.
	Erased     int
	CreatedAt  time.Time
	FinishedAt *time.Time
}

// WorkflowID names the replay's workflow.
func (r *Replay) WorkflowID() string { return "replay-" + r.ID.String() }

// Repeats reports whether r asks for the same as other.
func (r *Replay) Repeats(other *Replay) bool {
	sameEnd := r.Until == nil && other.Until == nil || r.Until != nil && other.Until != nil && r.Until.Equal(*other.Until)
	return r.Which == other.Which && r.Since.Equal(other.Since) && sameEnd && slices.Equal(r.EventTypes, other.EventTypes)
}

// Covered reports whether an event with these deliveries to the endpoint needs no other from r:
// one is on its way, or was made since r was asked for, or arrived and r is for the undelivered.
// If r is for the unsent, any delivery is enough.
func (r *Replay) Covered(past []*Delivery) bool {
	if r.Which == ReplayUnsent {
		return len(past) > 0
	}
	return slices.ContainsFunc(past, func(d *Delivery) bool {
		newer := bytes.Compare(d.ID[:], r.ID[:]) > 0
		return !d.Status.Finished() || newer && d.Status != StatusCancelled || r.Which == ReplayUndelivered && d.Status == StatusSuccess
	})
}
