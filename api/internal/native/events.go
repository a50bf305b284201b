package native

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// bareEventJSON is an event without its deliveries.
type bareEventJSON struct {
	ID         uuid.UUID `json:"id"`
	EventID    uuid.UUID `json:"event_id"`
	ExternalID *string   `json:"external_id"`
	OrgID      uuid.UUID `json:"org_id"`
	ownerJSON
	EventType   string               `json:"event_type"`
	Channels    []string             `json:"channels"`
	Source      *string              `json:"source"`
	Timestamp   time.Time            `json:"timestamp"`
	EntityType  *string              `json:"entity_type"`
	EntityID    *string              `json:"entity_id"`
	OrderingKey *string              `json:"ordering_key"`
	DeliverAt   *time.Time           `json:"deliver_at"`
	Filtered    *models.FilterReason `json:"filtered"`
	Data        json.RawMessage      `json:"data"`
	ErasedAt    *time.Time           `json:"erased_at"`
	CreatedAt   time.Time            `json:"created_at"`
}

func (o owners) viewBareEvent(e *models.Event) bareEventJSON {
	return bareEventJSON{
		ID:          e.ID,
		EventID:     e.ID,
		ExternalID:  rest.OrNull(e.ExternalID),
		OrgID:       e.OrgID,
		ownerJSON:   o.view(e.OrgID),
		EventType:   e.Type,
		Channels:    rest.OrEmpty(e.Channels),
		Source:      rest.OrNull(e.Source),
		Timestamp:   e.Timestamp.UTC(),
		EntityType:  rest.OrNull(e.EntityType),
		EntityID:    rest.OrNull(e.EntityID),
		OrderingKey: rest.OrNull(e.OrderingKey),
		DeliverAt:   rest.UTC(e.DeliverAt),
		Filtered:    rest.OrNull(e.Filtered),
		Data:        e.Data,
		ErasedAt:    rest.UTC(e.ErasedAt),
		CreatedAt:   e.CreatedAt.UTC(),
	}
}

type eventJSON struct {
	bareEventJSON
	Deliveries []deliveryJSON `json:"deliveries"`
}

func (o owners) viewEvent(event service.Event) eventJSON {
	return eventJSON{bareEventJSON: o.viewBareEvent(event.Event), Deliveries: rest.ViewAll(event.Deliveries, viewDelivery)}
}

func orgOfEvent(event service.Event) uuid.UUID { return event.Event.OrgID }

type eventDetailJSON struct {
	eventJSON
	Skipped []skipJSON `json:"skipped"`
}

type skipJSON struct {
	EndpointID uuid.UUID         `json:"endpoint_id"`
	Reason     models.SkipReason `json:"reason"`
}

func viewSkip(s models.Skip) skipJSON { return skipJSON{EndpointID: s.EndpointID, Reason: s.Reason} }

func listEvents(c *rest.Call) error {
	q := c.ReadQuery()
	filter := service.EventFilter{
		Q:        q.Search("q"),
		EntityID: q.Search("entity_id"),
		Contains: q.Search("contains"),
		Type:     q.Text("event_type"),
	}
	filter.Since, filter.Until = q.TimeRange()
	page, err := q.Page()
	if err != nil {
		return err
	}
	list, err := c.Service.Events(c.Ctx, c.Caller, filter, page)
	if err != nil {
		return fmt.Errorf("listing events: %w", err)
	}
	orgs, err := findOwners(c, list.Rows, orgOfEvent)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, orgs.viewEvent))
}

func getEvent(c *rest.Call) error {
	event, err := c.Service.Event(c.Ctx, c.Caller, c.Service.EventID(c.Caller, c.Ref))
	if err != nil {
		return fmt.Errorf("reading the event: %w", err)
	}
	skipped, err := c.Service.Skipped(c.Ctx, c.Caller, event)
	if err != nil {
		return fmt.Errorf("finding the endpoints that the event skipped: %w", err)
	}
	orgs, err := findOwners(c, []service.Event{event}, orgOfEvent)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, eventDetailJSON{eventJSON: orgs.viewEvent(event), Skipped: rest.ViewAll(skipped, viewSkip)})
}

func sendEvent(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	endpoint := f.Ref("endpoint_id")
	if err := f.Done(); err != nil {
		return err
	}
	if endpoint.IsZero() {
		return service.Invalid("endpoint_id", "is required; it names the endpoint to send the event to")
	}
	endpointID, err := c.Service.EndpointID(c.Ctx, c.Caller, endpoint)
	if err != nil {
		return fmt.Errorf("finding the endpoint: %w", err)
	}
	delivery, err := c.Service.SendEvent(c.Ctx, c.Caller, c.Service.EventID(c.Caller, c.Ref), endpointID)
	if err != nil {
		return fmt.Errorf("sending the event: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewDelivery(delivery))
}

func eraseEventData(c *rest.Call) error {
	if err := c.ReadBody(rest.MaxBodyBytes).Done(); err != nil {
		return err
	}
	if err := c.Service.EraseEventData(c.Ctx, c.Caller, c.Service.EventID(c.Caller, c.Ref)); err != nil {
		return fmt.Errorf("erasing the event's data: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
