package models

import (
	"strings"
	"time"

	"github.com/google/uuid"
)

// DefaultMaxConcurrency is how many attempts an endpoint has in flight unless it asks for another number.
const DefaultMaxConcurrency = 16

// DisabledOnRequest is the DisabledReason of an endpoint that a user disabled, as opposed to Postrider.
const DisabledOnRequest = "it was disabled on request"

// Endpoint is a URL at which an organization receives events.
type Endpoint struct {
	ID    uuid.UUID
	OrgID uuid.UUID
	// ExternalID is the platform's own id for it, unique within the organization, or empty.
	ExternalID string
	// ImportedID is the id that another service gave it before it moved here, or empty. It never changes.
	ImportedID  string
	URL         string `gorm:"-"`
	Name        string
	Description string
	Metadata    Metadata
	EventTypes  List[string]
	// Channels, if there are any, limit the endpoint to events that have one of them.
	Channels       List[string]
	Enabled        bool
	DisabledReason string
	Format         string
	// Hidden endpoints receive notices. Only the admin sees them.
	Hidden bool

	Filter    string `gorm:"column:filter_expr"`
	Transform string `gorm:"column:transform_expr"`
	// RateLimit is in attempts a second; 0 is no limit.
	RateLimit      float64
	MaxConcurrency int
	Ordered        bool

	// Credentials and URL are stored in Sealed, encrypted with the key that KeyID names.
	Credentials Credentials `gorm:"-"`
	Sealed      []byte
	KeyID       string
	// ClearURL is empty, unless the URL is stored there instead for an earlier release to read.
	ClearURL string `gorm:"column:url"`

	// NextSendAt is the earliest time that RateLimit has not given away.
	NextSendAt *time.Time
	Health

	CreatedAt time.Time
	UpdatedAt time.Time
	DeletedAt *time.Time
}

// SchemeOf returns a URL's scheme in lower case.
func SchemeOf(url string) string {
	scheme, _, _ := strings.Cut(url, ":")
	return strings.ToLower(strings.TrimSpace(scheme))
}

// IsBroker reports whether the URL names a queue, a topic or a bucket, and not a webhook.
func (e *Endpoint) IsBroker() bool {
	scheme := SchemeOf(e.URL)
	return strings.Contains(e.URL, "://") && scheme != "https" && scheme != "http"
}

// StopReason says why nothing may be sent to the endpoint, or is empty.
func (e *Endpoint) StopReason() string {
	switch {
	case e.DeletedAt != nil:
		return "the endpoint was deleted"
	case !e.Enabled:
		return "the endpoint was disabled"
	default:
		return ""
	}
}

// Health is an endpoint's current run of failures, and what the admin has not been told of it.
type Health struct {
	// FailingSince is the first failure after the last success.
	FailingSince *time.Time
	// FailingDeliveries counts the different deliveries that failed since then.
	FailingDeliveries   int
	UnreportedDisable   bool
	UnreportedExhausted int
	LastExhaustedID     *uuid.UUID
	ExhaustedReportedAt *time.Time
}

// deadAfterDeliveries keeps one event that a receiver cannot handle from disabling its endpoint.
const deadAfterDeliveries = 5

// Observe counts an attempt. previous is the time of its delivery's attempt before it, if any.
func (h *Health) Observe(attempt *Attempt, previous *time.Time) {
	if attempt.Success {
		h.Reset()
		return
	}
	if h.FailingSince == nil {
		h.FailingSince = new(attempt.AttemptedAt)
		h.FailingDeliveries = 1
	} else if previous == nil || previous.Before(*h.FailingSince) {
		h.FailingDeliveries++
	}
}

// Reset starts the count of failures afresh.
func (h *Health) Reset() {
	h.FailingSince = nil
	h.FailingDeliveries = 0
}

// Dead reports whether there have been nothing but failures for limit. A limit of 0 is never reached.
func (h *Health) Dead(now time.Time, limit time.Duration) bool {
	return limit > 0 && h.FailingSince != nil &&
		h.FailingDeliveries >= deadAfterDeliveries && now.Sub(*h.FailingSince) >= limit
}
