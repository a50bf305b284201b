package service

import (
	"context"
	"errors"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/replay"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// pastEvent is a stored event, with what decides whether it may be sent now.
type pastEvent struct {
	// event is as it would be sent. If it is held and released is true, that is not yet how it is stored.
	event    *models.Event
	released bool
	org      *models.Organization
	// eventType is nil for one that is not in the catalog.
	eventType *models.EventType
}

func (s *Service) pastEvent(ctx context.Context, stored *models.Event) (*pastEvent, error) {
	owner := models.RefTo(stored.OrgID)
	routes, err := s.store.Routes(ctx, []models.Ref{owner}, []string{stored.Type})
	if err != nil {
		return nil, err
	}
	past := &pastEvent{event: new(*stored), org: routes.Organization(owner), eventType: routes.Types[stored.Type]}
	if past.org == nil {
		return nil, missing("organization", store.ErrNotFound)
	}
	past.released = replay.Release(past.event, past.org, past.eventType, routes.Endpoints[stored.OrgID])
	if past.released {
		fanout.ApplyDefaults(past.event, past.eventType)
	}
	return past, nil
}

// refusal says why the event may be sent to no endpoint, or is nil.
func (p *pastEvent) refusal() error {
	switch event := p.event; {
	case event.ErasedAt != nil:
		return refuseErased()
	case event.Filtered == models.FilteredUnknown && !p.typeRegistered():
		return Refuse(CodeConflict, "the event is held, since its type is not in the catalog; register the type first")
	case event.Filtered != "":
		return Refuse(CodeConflict, "the event's type was internal or for another audience, so the event is sent to nobody; publish it again under a new id")
	case !event.Test && replay.LeftAudience(p.org, p.eventType):
		return Refuse(CodeConflict, "the organization is no longer in the audience of the event's type")
	default:
		return nil
	}
}

func (p *pastEvent) typeRegistered() bool { return p.eventType != nil && !p.eventType.Retired }

// Resend makes a new delivery of a delivery's event to the same endpoint, with the endpoint's current filter and
// transform and a full retry schedule. It supersedes the earlier ones, and cancels one that is unfinished.
func (s *Service) Resend(ctx context.Context, caller Caller, deliveryID uuid.UUID) (*models.Delivery, error) {
	if err := caller.MustWrite(); err != nil {
		return nil, err
	}
	old, err := s.store.Delivery(ctx, caller.scope(), deliveryID)
	if err != nil {
		return nil, missing("delivery", err)
	}
	past, err := s.sendableEvent(ctx, caller, old.EventID)
	if err != nil {
		return nil, err
	}
	endpoint, err := s.endpointOf(ctx, caller, old)
	if err != nil {
		return nil, err
	}
	d, err := s.newDelivery(past, endpoint)
	if err != nil {
		return nil, err
	}
	if !past.event.Test && fanout.Mismatch(endpoint, past.event) != "" {
		d.AddNote("This was resent on request, although the endpoint's subscriptions or channels no longer include the event.")
	}
	err = s.change(ctx, caller, models.AuditDeliveryResend, deliveryID.String(), func(ctx context.Context) error {
		store.NoteChanges(ctx, models.NewFieldChange("superseded_by", "", d.ID.String()))
		return s.sendSingle(ctx, replay.Single{Delivery: d})
	})
	if err != nil {
		return nil, err
	}
	return d, nil
}

// SendEvent makes the first delivery of an event to an endpoint that has none. As in a replay, the endpoint's
// current subscriptions, channels and filter apply, and an event that was held for its type is released.
func (s *Service) SendEvent(ctx context.Context, caller Caller, eventID, endpointID uuid.UUID) (*models.Delivery, error) {
	if err := caller.MustWrite(); err != nil {
		return nil, err
	}
	past, err := s.sendableEvent(ctx, caller, eventID)
	if err != nil {
		return nil, err
	}
	if past.event.Test {
		return nil, Refuse(CodeConflict, "a test event belongs to one endpoint; resend its delivery, or send a new test")
	}
	endpoint, err := s.sendable(ctx, caller, endpointID)
	if err != nil {
		return nil, err
	}
	switch fanout.Mismatch(endpoint, past.event) {
	case models.SkipChannel:
		return nil, Refuse(CodeConflict, "the event has none of the endpoint's channels; change those first")
	case models.SkipNotSubscribed:
		return nil, Refuse(CodeConflict, "the endpoint does not subscribe to %s; subscribe it first", past.event.Type)
	}
	d, err := s.newDelivery(past, endpoint)
	if err != nil {
		return nil, err
	}
	single := replay.Single{Delivery: d, First: true}
	if past.released {
		single.Released = past.event
	}
	err = s.change(ctx, caller, models.AuditEventSend, eventID.String(), func(ctx context.Context) error {
		store.NoteChanges(ctx,
			models.NewFieldChange("delivery_id", "", d.ID.String()), models.NewFieldChange("endpoint_id", "", endpointID.String()))
		return s.sendSingle(ctx, single)
	})
	if err != nil {
		return nil, err
	}
	return d, nil
}

// sendableEvent returns an event that may be sent now.
func (s *Service) sendableEvent(ctx context.Context, caller Caller, id uuid.UUID) (*pastEvent, error) {
	stored, err := s.Event(ctx, caller, id)
	if err != nil {
		return nil, err
	}
	past, err := s.pastEvent(ctx, stored.Event)
	if err != nil {
		return nil, err
	}
	return past, past.refusal()
}

func (s *Service) newDelivery(past *pastEvent, endpoint *models.Endpoint) (*models.Delivery, error) {
	d := fanout.New(past.event, s.config.Formats).Delivery(endpoint, s.store.Now())
	if d == nil {
		return nil, Refuse(CodeConflict, "the event does not match the endpoint's filter; change the filter first")
	}
	return d, nil
}

func (s *Service) sendSingle(ctx context.Context, single replay.Single) error {
	err := replay.New(s.store, s.queue, s.config.Formats).Send(ctx, single)
	switch {
	case errors.Is(err, replay.ErrErased):
		return refuseErased()
	case errors.Is(err, replay.ErrStopped):
		return Refuse(CodeConflict, "the endpoint has just been disabled or deleted")
	case errors.Is(err, replay.ErrHasDelivery):
		return Refuse(CodeConflict, "the endpoint has a delivery of this event already; resend that")
	default:
		return missing("event", err)
	}
}
