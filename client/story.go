package client

import (
	"context"

	"github.com/google/uuid"
)

// Story is what became of an event. Its summaries are for people, and their wording may change.
type Story struct {
	// Event has no Deliveries: they are in the Outcomes.
	Event StoredEvent `json:"event"`
	// Summary is what holds for the whole event, such as why it went to nobody. It may be empty.
	Summary  string    `json:"summary,omitzero"`
	Fix      Fix       `json:"fix"`
	Outcomes []Outcome `json:"outcomes"`
}

// Outcome is what became of an event at one endpoint. The endpoint is described as it is now.
type Outcome struct {
	EndpointID         uuid.UUID `json:"endpoint_id"`
	EndpointExternalID string    `json:"endpoint_external_id,omitzero"`
	EndpointName       string    `json:"endpoint_name"`
	EndpointURL        string    `json:"endpoint_url"`
	EndpointEventTypes []string  `json:"endpoint_event_types"`
	State              State     `json:"state"`
	// Reason is set if the endpoint was skipped for a reason that is on record.
	Reason  SkipReason `json:"reason,omitzero"`
	Summary string     `json:"summary"`
	// Cause is the change that led to this, if the audit log has it. CauseSummary says it in a sentence.
	Cause        *AuditEntry `json:"cause,omitzero"`
	CauseSummary string      `json:"cause_summary,omitzero"`
	Fix          Fix         `json:"fix"`
	// FixDeliveryID is the delivery to retry or resend.
	FixDeliveryID uuid.UUID `json:"fix_delivery_id,omitzero"`
	// FixField is the endpoint's field to edit, as the API names it: eventTypes, channels, filter or transform.
	FixField string `json:"fix_field,omitzero"`
	// Deliveries are oldest first.
	Deliveries []Delivery `json:"deliveries"`
}

// State is how far an event has got at one endpoint.
type State string

// The states of an outcome.
const (
	StateDelivered State = "delivered"
	StateWaiting   State = "waiting" // for its first attempt, or for a retry
	StateFailed    State = "failed"  // no attempt is left
	StateCancelled State = "cancelled"
	StateSkipped   State = "skipped" // it has no delivery
)

// Fix is the next thing to do so that an event arrives. A later server may have more of them.
type Fix string

// The fixes. After one of the last three, the story offers another.
const (
	FixNone         Fix = "none"
	FixRetry        Fix = "retry"         // [Client.RetryDelivery]
	FixResend       Fix = "resend"        // [Client.ResendDelivery]
	FixSend         Fix = "send"          // [Client.SendEvent]
	FixEnable       Fix = "enable"        // enable the endpoint
	FixEdit         Fix = "edit"          // change the endpoint's settings
	FixRegisterType Fix = "register_type" // [Client.PutEventType]
)

// Story tells what became of an event at each endpoint, and why.
func (c *Client) Story(ctx context.Context, event Ref) (Story, error) {
	return get[Story](ctx, c, eventRoute(event).then("/story"), nil)
}
