package client

import (
	"context"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// Status is the state of a delivery.
type Status string

// The statuses of a delivery.
const (
	StatusPending   Status = "pending"   // not attempted yet
	StatusSuccess   Status = "success"   // the endpoint responded with 2xx
	StatusFailed    Status = "failed"    // another attempt is scheduled
	StatusExhausted Status = "exhausted" // no attempt is left
	StatusCancelled Status = "cancelled" // LastError says why
)

// Delivery is one event on its way to one endpoint. What has not happened has its zero value.
type Delivery struct {
	ID             uuid.UUID `json:"id"`
	OrgID          uuid.UUID `json:"org_id"`
	EndpointID     uuid.UUID `json:"endpoint_id"`
	EventID        uuid.UUID `json:"event_id"`
	EventType      string    `json:"event_type"`
	Status         Status    `json:"status"`
	AttemptCount   int       `json:"attempt_count"`
	LastStatusCode int       `json:"last_status_code,omitzero"`
	LastError      string    `json:"last_error,omitzero"`
	LastAttemptAt  time.Time `json:"last_attempt_at,omitzero"`
	NextAttemptAt  time.Time `json:"next_attempt_at,omitzero"`
	DeliveredAt    time.Time `json:"delivered_at,omitzero"`
	CreatedAt      time.Time `json:"created_at"`
	// WorkflowID finds the delivery in Temporal.
	WorkflowID string `json:"workflow_id"`
	// WaitingFor is the delivery ahead of this one on an ordered endpoint.
	WaitingFor uuid.UUID `json:"waiting_for,omitzero"`
	// ReplayID is the replay that made it.
	ReplayID uuid.UUID `json:"replay_id,omitzero"`
	// SupersededBy is the later delivery that a resend or a replay made in its place.
	SupersededBy uuid.UUID `json:"superseded_by,omitzero"`
	// Note says what the server did in the user's place, such as when a transform could not run.
	Note string `json:"note,omitzero"`

	// The remaining fields are set by [Client.Deliveries] and [Client.Delivery] only.
	EventExternalID string `json:"event_external_id,omitzero"`
	EntityType      string `json:"entity_type,omitzero"`
	EntityID        string `json:"entity_id,omitzero"`
	// ErasedAt is when the event's data was erased.
	ErasedAt time.Time `json:"erased_at,omitzero"`
	Owner
}

// DeliveryDetail is a delivery with its exact body and its attempts, oldest first.
type DeliveryDetail struct {
	Delivery
	Payload  string    `json:"payload"`
	Attempts []Attempt `json:"attempts"`
}

// Trigger is what caused an attempt.
type Trigger string

// The triggers of an attempt.
const (
	TriggerScheduled Trigger = "scheduled"
	TriggerManual    Trigger = "manual"
)

// Attempt is the record of one try at a delivery.
type Attempt struct {
	ID      uuid.UUID `json:"id"`
	Number  int       `json:"attempt_number"`
	Trigger Trigger   `json:"trigger"`
	URL     string    `json:"url"`
	// StatusCode is 0 when there was no HTTP response.
	StatusCode   int       `json:"status_code,omitzero"`
	ResponseBody string    `json:"response_body"`
	Error        string    `json:"error,omitzero"`
	DurationMS   int64     `json:"duration_ms"`
	AttemptedAt  time.Time `json:"attempted_at"`
	Success      bool      `json:"success"`
	// Note is the delivery's note at the time.
	Note string `json:"note,omitzero"`
}

// DeliveryFilter narrows a list of deliveries. Fields with their zero value are ignored.
type DeliveryFilter struct {
	EndpointID uuid.UUID
	EventID    uuid.UUID
	EventType  string
	Statuses   []Status
	// Since and Until bound the time of creation. Until is outside the range.
	Since, Until time.Time
	// EndpointRef and EventRef take the place of EndpointID and EventID.
	EndpointRef, EventRef Ref
	// Search and EntityID select by the delivery's event, as in [EventFilter].
	Search, EntityID string
	// AllOrgs lists the deliveries of every organization. See [Owner].
	AllOrgs bool
}

func deliveryRoute(id uuid.UUID) route { return record("/deliveries", RefTo(id)) }

// Deliveries lists the organization's deliveries.
func (c *Client) Deliveries(ctx context.Context, filter DeliveryFilter) iter.Seq2[Delivery, error] {
	query := timeRange(filter.Since, filter.Until)
	endpoint, err := eitherRef(filter.EndpointID, filter.EndpointRef)
	if err != nil {
		return failedList[Delivery](fmt.Errorf("the filter's endpoint: %w", err))
	}
	event, err := eitherRef(filter.EventID, filter.EventRef)
	if err != nil {
		return failedList[Delivery](fmt.Errorf("the filter's event: %w", err))
	}
	setText(query, "endpoint_id", string(endpoint))
	setText(query, "event_id", string(event))
	setText(query, "event_type", filter.EventType)
	setText(query, "q", filter.Search)
	setText(query, "entity_id", filter.EntityID)
	setSwitch(query, "all_orgs", filter.AllOrgs)
	for _, status := range filter.Statuses {
		query.Add("status", string(status))
	}
	return list[Delivery](ctx, c, at("/deliveries"), query)
}

// Delivery returns one delivery with its body and its attempts.
func (c *Client) Delivery(ctx context.Context, id uuid.UUID) (DeliveryDetail, error) {
	return get[DeliveryDetail](ctx, c, deliveryRoute(id), nil)
}

// RetryDelivery asks for one extra attempt at a failed, exhausted or cancelled delivery.
// It returns the delivery as it was before that attempt.
func (c *Client) RetryDelivery(ctx context.Context, id uuid.UUID) (Delivery, error) {
	return call[Delivery](ctx, c, request{method: http.MethodPost, to: deliveryRoute(id).then("/retry")})
}

// ResendDelivery makes a new delivery of the same event to the same endpoint, whatever the status of the old one.
// It returns the new delivery.
func (c *Client) ResendDelivery(ctx context.Context, id uuid.UUID) (Delivery, error) {
	return call[Delivery](ctx, c, request{method: http.MethodPost, to: deliveryRoute(id).then("/resend")})
}

// CancelDelivery stops a pending or failed delivery.
func (c *Client) CancelDelivery(ctx context.Context, id uuid.UUID) (Delivery, error) {
	return call[Delivery](ctx, c, request{method: http.MethodPost, to: deliveryRoute(id).then("/cancel")})
}
