package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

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
}

func viewDelivery(d *models.Delivery) deliveryJSON {
	return deliveryJSON{
		ID: d.ID, OrgID: d.OrgID, EndpointID: d.EndpointID, EventID: d.EventID, EventType: d.EventType, Status: d.Status,
		AttemptCount: d.AttemptCount, LastStatusCode: d.LastStatusCode, LastError: orNull(d.LastError),
		LastAttemptAt: utc(d.LastAttemptAt), NextAttemptAt: utc(d.NextAttemptAt), DeliveredAt: utc(d.DeliveredAt),
		CreatedAt: d.CreatedAt.UTC(), WorkflowID: d.WorkflowID(), WaitingFor: d.WaitingFor, ReplayID: d.ReplayID,
	}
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
}

func viewAttempt(a models.Attempt) attemptJSON {
	return attemptJSON{a.ID, a.Number, a.Trigger, a.URL, a.StatusCode, a.ResponseBody, orNull(a.Error), a.DurationMS, a.AttemptedAt.UTC(), a.Success}
}

type deliveryDetailJSON struct {
	deliveryJSON
	Payload  string        `json:"payload"`
	Attempts []attemptJSON `json:"attempts"`
}

func viewDeliveryDetail(d *service.Delivery) deliveryDetailJSON {
	return deliveryDetailJSON{viewDelivery(&d.Delivery), string(d.Payload), viewAll(d.Attempts, viewAttempt)}
}

func (s *server) listDeliveries(c *call) error {
	q := c.query()
	filter := service.DeliveryFilter{
		EndpointID: parameter(q, "endpoint_id", service.ParseID), EventID: parameter(q, "event_id", service.ParseID), EventType: q.text("event_type"),
		Statuses: q.statuses(func(text string) ([]models.Status, error) {
			status, err := service.ParseStatus("status", text)
			return []models.Status{status}, err
		}),
	}
	filter.Since, filter.Until = q.span()
	page, err := q.page()
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewList(byValue(viewDelivery)))(s.service.Deliveries(c.ctx, c.caller, filter, page))
}

func (s *server) getDelivery(c *call) error {
	return reply(c, http.StatusOK, viewDeliveryDetail)(s.service.Delivery(c.ctx, c.caller, c.id))
}

func (s *server) retryDelivery(c *call) error {
	return reply(c, http.StatusAccepted, viewDelivery)(s.service.Retry(c.ctx, c.caller, c.id))
}

func (s *server) cancelDelivery(c *call) error {
	return reply(c, http.StatusOK, viewDelivery)(s.service.Cancel(c.ctx, c.caller, c.id))
}
