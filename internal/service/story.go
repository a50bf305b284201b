package service

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/models"
)

// State is how far an event has got at one endpoint.
type State string

// The states of an outcome. A delivery that has failed and will be retried is waiting.
const (
	StateDelivered State = "delivered"
	StateWaiting   State = "waiting"
	StateFailed    State = "failed"
	StateCancelled State = "cancelled"
	StateSkipped   State = "skipped"
)

// States lists every state.
func States() []State {
	return []State{StateDelivered, StateWaiting, StateFailed, StateCancelled, StateSkipped}
}

// Fix is the next thing to do so that an event arrives.
type Fix string

// The fixes.
const (
	FixNone Fix = "none"
	// FixRetry is Retry, and FixResend is Resend, of the outcome's FixDeliveryID.
	FixRetry  Fix = "retry"
	FixResend Fix = "resend"
	// FixSend is SendEvent to the outcome's endpoint.
	FixSend Fix = "send"
	// FixEnable and FixEdit change the outcome's endpoint. The story then offers the next fix.
	FixEnable Fix = "enable"
	FixEdit   Fix = "edit"
	// FixRegisterType adds the event's type to the catalog.
	FixRegisterType Fix = "register_type"
)

// Fixes lists every fix.
func Fixes() []Fix {
	return []Fix{FixNone, FixRetry, FixResend, FixSend, FixEnable, FixEdit, FixRegisterType}
}

// Story is what became of an event.
type Story struct {
	Event        *models.Event
	Organization *models.Organization
	// Summary is what holds for the whole event: why it went to nobody, or that its data is erased. It may be empty.
	Summary string
	// Fix is FixRegisterType or FixNone.
	Fix Fix
	// Outcomes are in the order in which their endpoints were created.
	Outcomes []Outcome
}

// Outcome is what became of an event at one endpoint.
type Outcome struct {
	// Endpoint is as it is now. It may have been deleted.
	Endpoint *Endpoint
	State    State
	// Reason is set if the endpoint was skipped for a reason that is on record.
	Reason models.SkipReason
	// Summary is one or two plain sentences. It may quote a user's text.
	Summary string
	// Deliveries are oldest first, without their bodies.
	Deliveries []*models.Delivery
	// Cause is the change that led to this, if the audit log has it.
	Cause *models.AuditEntry
	// CauseSummary is Cause as a sentence, or empty.
	CauseSummary string
	Fix          Fix
	// FixField is set for FixEdit: the endpoint's field that stands in the way now, named as in the API.
	FixField string
	// FixDeliveryID is set for FixRetry and FixResend.
	FixDeliveryID *uuid.UUID
}

// Story tells what became of an event at each endpoint of its organization, and what would make it arrive.
func (s *Service) Story(ctx context.Context, caller Caller, eventID uuid.UUID) (*Story, error) {
	stored, err := s.Event(ctx, caller, eventID)
	if err != nil {
		return nil, err
	}
	org, err := s.store.Organization(ctx, stored.Event.OrgID)
	if err != nil {
		return nil, missing("organization", err)
	}
	past, err := s.pastEvent(ctx, stored.Event)
	if err != nil {
		return nil, err
	}
	endpoints, err := s.store.EndpointsEver(ctx, caller.scopeOf(stored.Event))
	if err != nil {
		return nil, err
	}

	story := &Story{Event: stored.Event, Organization: org, Fix: FixNone}
	n := &narrator{service: s, caller: caller, stored: stored, past: past, trial: fanout.New(past.event, s.config.Formats)}
	for _, endpoint := range endpoints {
		if !n.concerns(endpoint) {
			continue
		}
		outcome, err := n.outcome(ctx, endpoint)
		if err != nil {
			return nil, err
		}
		story.Outcomes = append(story.Outcomes, outcome)
	}
	story.Summary = eventSummary(past, hadEndpoints(stored, endpoints))
	if stored.Event.Filtered == models.FilteredUnknown && stored.Event.ErasedAt == nil && !past.typeRegistered() {
		story.Fix = FixRegisterType
	}
	return story, nil
}

// hadEndpoints is false if the event is known to have found no endpoint at all.
func hadEndpoints(stored Event, endpoints []*models.Endpoint) bool {
	event := stored.Event
	if len(stored.Deliveries) > 0 || event.Skips.HasEntries() {
		return true
	}
	return !event.Skips.Kept() && slices.ContainsFunc(endpoints, func(e *models.Endpoint) bool {
		return e.Hidden == event.Hidden && !createdAfter(e, event)
	})
}

func createdAfter(endpoint *models.Endpoint, event *models.Event) bool {
	return models.IDTime(endpoint.ID).After(models.IDTime(event.Seq))
}
