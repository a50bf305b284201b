package models

import (
	"strings"
	"time"

	"github.com/google/uuid"
)

// FilterReason says why an accepted event was sent to nobody.
type FilterReason string

// The reasons for sending an event to nobody.
const (
	FilteredInternal FilterReason = "internal_event_type"
	FilteredUnknown  FilterReason = "unknown_event_type"
	FilteredAudience FilterReason = "audience"
)

// ErasedData stands in for an event's data once that is erased. It is an object, as readers of events expect.
const ErasedData = "{}"

// Event is something that happened on the platform.
type Event struct {
	// Seq is the key, in publish order. ID is the publisher's and unique only within an organization.
	Seq   uuid.UUID `gorm:"primaryKey"`
	ID    uuid.UUID
	OrgID uuid.UUID
	// ExternalID is the publisher's own id for the event, and OrgExternalID the one that its organization had then. Either may be empty.
	ExternalID    string
	OrgExternalID string
	Type          string
	// Channels decide whether an endpoint that has channels gets the event.
	Channels List[string]
	// Tags are the publisher's labels, by which a list can be narrowed.
	Tags       List[string]
	Source     string
	EntityType string
	EntityID   string
	Timestamp  time.Time `gorm:"column:occurred_at"`
	// Data is the publisher's JSON object or array, byte for byte.
	Data []byte
	// KeyID names the key that Data is encrypted with. It is empty while Data is in the clear.
	KeyID       string
	OrderingKey string
	DeliverAt   *time.Time
	Filtered    FilterReason
	// Hidden events (filtered ones and notices) are shown to the admin only.
	Hidden bool
	// Test events belong to one endpoint and are never replayed.
	Test bool
	// MissedBy lists the subscribed endpoints that were disabled at the time.
	MissedBy List[uuid.UUID]
	// Skips says why each endpoint that existed at the time got no delivery.
	Skips SkipLog
	// ErasedAt is when Data was replaced by ErasedData. From then on the event is never sent.
	ErasedAt *time.Time
	// IdempotencyKey is a hash of the request's key and the event's place in its batch of BatchSize.
	IdempotencyKey *string
	BatchSize      int
	// Fingerprint is a hash of what the publisher sent, to tell a repeat from a conflict.
	Fingerprint []byte
	// FeedPosition, if above 0, is the event's place in its organization's feed. The store says what the other values mean.
	FeedPosition *int64
	// TraceParent ties attempts to the trace of the publish.
	TraceParent string
	CreatedAt   time.Time
}

// PlatformID returns the id that receivers see: the event's own id, or else its UUID.
func (e *Event) PlatformID() string { return platformID(e.ExternalID, e.ID) }

// OrgPlatformID is PlatformID for the event's organization.
func (e *Event) OrgPlatformID() string { return platformID(e.OrgExternalID, e.OrgID) }

// Entity returns what the event is about. Unless the publisher said, that is its type's first word and the event's id.
func (e *Event) Entity() (kind, id string) {
	kind = e.EntityType
	id = e.EntityID
	if kind == "" {
		kind, _, _ = strings.Cut(e.Type, ".")
	}
	if id == "" {
		id = e.PlatformID()
	}
	return kind, id
}
