package api

import (
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type outboundStatus string

var outboundStatuses = map[models.Status]outboundStatus{
	models.StatusPending:   "pending",
	models.StatusSuccess:   "delivered",
	models.StatusFailed:    "failed",
	models.StatusExhausted: "dead",
	models.StatusCancelled: "dead",
}

func parseOutboundStatus(text string) ([]models.Status, error) {
	name, err := service.ParseChoice[outboundStatus]("status", text, "pending", "delivered", "failed", "dead")
	return slices.DeleteFunc(models.Statuses(), func(s models.Status) bool { return outboundStatuses[s] != name }), err
}

type outboundDeliveryJSON struct {
	ID            uuid.UUID      `json:"id"`
	EventType     string         `json:"eventType"`
	EntityType    string         `json:"entityType"`
	EntityID      string         `json:"entityId"`
	Status        outboundStatus `json:"status"`
	AttemptCount  int            `json:"attemptCount"`
	LastAttemptAt *time.Time     `json:"lastAttemptAt"`
	LastError     *string        `json:"lastError"`
	CreatedAt     time.Time      `json:"createdAt"`
	DeliveredAt   *time.Time     `json:"deliveredAt"`
}

func (s *server) viewOutboundDeliveries(c *call, deliveries ...models.Delivery) ([]outboundDeliveryJSON, error) {
	events, err := s.service.EventsOf(c.ctx, c.caller, deliveries)
	return viewAll(deliveries, func(d models.Delivery) outboundDeliveryJSON {
		view := outboundDeliveryJSON{
			ID: d.ID, EventType: d.EventType, Status: outboundStatuses[d.Status], AttemptCount: d.AttemptCount,
			LastAttemptAt: utc(d.LastAttemptAt), LastError: orNull(d.LastError), CreatedAt: d.CreatedAt.UTC(), DeliveredAt: utc(d.DeliveredAt),
		}
		if event := events[d.EventSeq]; event != nil {
			view.EntityType, view.EntityID = event.Entity()
		}
		return view
	}), err
}

type outboundAttemptJSON struct {
	ID             uuid.UUID `json:"id"`
	AttemptNumber  int       `json:"attemptNumber"`
	RequestURL     string    `json:"requestUrl"`
	HTTPStatusCode *int      `json:"httpStatusCode"`
	ResponseBody   *string   `json:"responseBody"`
	ErrorMessage   *string   `json:"errorMessage"`
	DurationMS     int64     `json:"durationMs"`
	AttemptedAt    time.Time `json:"attemptedAt"`
	Success        bool      `json:"success"`
}

func viewOutboundAttempt(a models.Attempt) outboundAttemptJSON {
	view := outboundAttemptJSON{
		ID: a.ID, AttemptNumber: a.Number, RequestURL: a.URL, HTTPStatusCode: a.StatusCode,
		DurationMS: a.DurationMS, AttemptedAt: a.AttemptedAt.UTC(), Success: a.Success,
	}
	if a.StatusCode == nil {
		view.ErrorMessage = &a.Error
	} else {
		view.ResponseBody = &a.ResponseBody
	}
	return view
}

type outboundDetailJSON struct {
	outboundDeliveryJSON
	Payload  string                `json:"payload"`
	Attempts []outboundAttemptJSON `json:"attempts"`
}

func (s *server) listOutboundDeliveries(c *call) error {
	q := c.query()
	filter := service.DeliveryFilter{EventType: q.text("eventType"), Statuses: q.statuses(parseOutboundStatus)}
	page, err := q.page()
	if err != nil {
		return err
	}
	list, err := s.service.Deliveries(c.ctx, c.caller, filter, page)
	if err != nil {
		return err
	}
	views, err := s.viewOutboundDeliveries(c, list.Rows...)
	if err != nil {
		return err
	}
	return answer(c, http.StatusOK, listJSON[outboundDeliveryJSON]{views, orNull(list.NextCursor)})
}

func (s *server) getOutboundDelivery(c *call) error {
	d, err := s.service.Delivery(c.ctx, c.caller, c.id)
	if err != nil {
		return err
	}
	views, err := s.viewOutboundDeliveries(c, d.Delivery)
	if err != nil {
		return err
	}
	return answer(c, http.StatusOK, outboundDetailJSON{views[0], string(d.Payload), viewAll(d.Attempts, viewOutboundAttempt)})
}

func (s *server) retryOutboundDelivery(c *call) error {
	d, err := s.service.Retry(c.ctx, c.caller, c.id)
	if err != nil {
		return err
	}
	views, err := s.viewOutboundDeliveries(c, *d)
	if err != nil {
		return err
	}
	return answer(c, http.StatusAccepted, views[0])
}
