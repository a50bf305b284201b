package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type deliveryJSON struct {
	ID             uuid.UUID     `json:"id"`
	OrgID          uuid.UUID     `json:"org_id"`
	EndpointID     uuid.UUID     `json:"endpoint_id"`
	EventID        uuid.UUID     `json:"event_id"`
	EventType      string        `json:"event_type"`
	Status         models.Status `json:"status"`
	AttemptCount   int           `json:"attempt_count"`
	LastStatusCode *int          `json:"last_status_code"`
	LastError      *string       `json:"last_error"`
	LastAttemptAt  *time.Time    `json:"last_attempt_at"`
	NextAttemptAt  *time.Time    `json:"next_attempt_at"`
	DeliveredAt    *time.Time    `json:"delivered_at"`
	CreatedAt      time.Time     `json:"created_at"`
	WorkflowID     string        `json:"workflow_id"`
	WaitingFor     *uuid.UUID    `json:"waiting_for"`
	ReplayID       *uuid.UUID    `json:"replay_id"`
	SupersededBy   *uuid.UUID    `json:"superseded_by"`
	Note           *string       `json:"note"`
}

func viewDelivery(d *models.Delivery) deliveryJSON {
	return deliveryJSON{
		ID:             d.ID,
		OrgID:          d.OrgID,
		EndpointID:     d.EndpointID,
		EventID:        d.EventID,
		EventType:      d.EventType,
		Status:         d.Status,
		AttemptCount:   d.AttemptCount,
		LastStatusCode: d.LastStatusCode,
		LastError:      rest.OrNull(d.LastError),
		LastAttemptAt:  rest.UTC(d.LastAttemptAt),
		NextAttemptAt:  rest.UTC(d.NextAttemptAt),
		DeliveredAt:    rest.UTC(d.DeliveredAt),
		CreatedAt:      d.CreatedAt.UTC(),
		WorkflowID:     d.WorkflowID(),
		WaitingFor:     d.WaitingFor,
		ReplayID:       d.ReplayID,
		SupersededBy:   d.SupersededBy,
		Note:           rest.OrNull(d.Note),
	}
}

// listedDeliveryJSON is a delivery with what a reader needs to know of its event and its organization.
type listedDeliveryJSON struct {
	deliveryJSON
	ownerJSON
	EventExternalID *string    `json:"event_external_id"`
	EntityType      *string    `json:"entity_type"`
	EntityID        *string    `json:"entity_id"`
	ErasedAt        *time.Time `json:"erased_at"`
}

// listedDeliveries reads what it takes to show these deliveries, and returns their view function.
func listedDeliveries(c *rest.Call, deliveries ...models.Delivery) (func(models.Delivery) listedDeliveryJSON, error) {
	orgs, err := findOwners(c, deliveries, func(d models.Delivery) uuid.UUID { return d.OrgID })
	if err != nil {
		return nil, err
	}
	events, err := c.Service.EventsOf(c.Ctx, c.Caller, deliveries)
	if err != nil {
		return nil, fmt.Errorf("reading the deliveries' events: %w", err)
	}
	return func(d models.Delivery) listedDeliveryJSON {
		event := rest.OrZero(events[d.EventSeq]) // it may have expired since the delivery was read
		return listedDeliveryJSON{
			deliveryJSON:    viewDelivery(&d),
			ownerJSON:       orgs.view(d.OrgID),
			EventExternalID: rest.OrNull(event.ExternalID),
			EntityType:      rest.OrNull(event.EntityType),
			EntityID:        rest.OrNull(event.EntityID),
			ErasedAt:        rest.UTC(event.ErasedAt),
		}
	}, nil
}

type attemptJSON struct {
	ID            uuid.UUID      `json:"id"`
	AttemptNumber int            `json:"attempt_number"`
	Trigger       models.Trigger `json:"trigger"`
	URL           string         `json:"url"`
	StatusCode    *int           `json:"status_code"`
	ResponseBody  string         `json:"response_body"`
	Error         *string        `json:"error"`
	DurationMS    int64          `json:"duration_ms"`
	AttemptedAt   time.Time      `json:"attempted_at"`
	Success       bool           `json:"success"`
	Note          *string        `json:"note"`
}

func viewAttempt(a models.Attempt) attemptJSON {
	return attemptJSON{
		ID:            a.ID,
		AttemptNumber: a.Number,
		Trigger:       a.Trigger,
		URL:           a.URL,
		StatusCode:    a.StatusCode,
		ResponseBody:  a.ResponseBody,
		Error:         rest.OrNull(a.Error),
		DurationMS:    a.DurationMS,
		AttemptedAt:   a.AttemptedAt.UTC(),
		Success:       a.Success,
		Note:          rest.OrNull(a.Note),
	}
}

type deliveryDetailJSON struct {
	listedDeliveryJSON
	Payload  string        `json:"payload"`
	Attempts []attemptJSON `json:"attempts"`
}

func listDeliveries(c *rest.Call) error {
	q := c.ReadQuery()
	endpoint := rest.Parameter(q, "endpoint_id", service.ParseRef)
	event := rest.Parameter(q, "event_id", service.ParseRef)
	filter := service.DeliveryFilter{
		Q:         q.Search("q"),
		EntityID:  q.Search("entity_id"),
		EventType: q.Text("event_type"),
		Statuses: q.Statuses(func(text string) ([]models.Status, error) {
			status, err := service.ParseStatus("status", text)
			return []models.Status{status}, err
		}),
	}
	filter.Since, filter.Until = q.TimeRange()
	page, err := q.Page()
	if err != nil {
		return err
	}
	if event != nil {
		filter.EventID = new(c.Service.EventID(c.Caller, *event))
	}
	if endpoint != nil {
		id, err := c.Service.EndpointID(c.Ctx, c.Caller, *endpoint)
		if err != nil {
			return fmt.Errorf("finding the endpoint: %w", err)
		}
		filter.EndpointID = &id
	}
	list, err := c.Service.Deliveries(c.Ctx, c.Caller, filter, page)
	if err != nil {
		return fmt.Errorf("listing deliveries: %w", err)
	}
	view, err := listedDeliveries(c, list.Rows...)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, view))
}

func getDelivery(c *rest.Call) error {
	delivery, err := c.Service.Delivery(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the delivery: %w", err)
	}
	view, err := listedDeliveries(c, delivery.Delivery)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, deliveryDetailJSON{
		listedDeliveryJSON: view(delivery.Delivery),
		Payload:            string(delivery.Payload),
		Attempts:           rest.ViewAll(delivery.Attempts, viewAttempt),
	})
}

func retryDelivery(c *rest.Call) error {
	delivery, err := c.Service.Retry(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("retrying the delivery: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewDelivery(delivery))
}

func resendDelivery(c *rest.Call) error {
	if err := c.ReadBody(rest.MaxBodyBytes).Done(); err != nil {
		return err
	}
	delivery, err := c.Service.Resend(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("resending the delivery: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewDelivery(delivery))
}

func cancelDelivery(c *rest.Call) error {
	delivery, err := c.Service.Cancel(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("cancelling the delivery: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewDelivery(delivery))
}
