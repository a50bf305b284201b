package outbound

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// statusName is a delivery's status as this dialect spells it.
type statusName string

var statusNames = map[models.Status]statusName{
	models.StatusPending:   "pending",
	models.StatusSuccess:   "delivered",
	models.StatusFailed:    "failed",
	models.StatusExhausted: "dead",
	models.StatusCancelled: "dead",
}

// parseStatus returns every status that has the given name.
func parseStatus(text string) ([]models.Status, error) {
	name, err := service.ParseChoice[statusName]("status", text, "pending", "delivered", "failed", "dead")
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(models.Statuses(), func(s models.Status) bool { return statusNames[s] != name }), nil
}

type deliveryJSON struct {
	ID            uuid.UUID  `json:"id"`
	EventType     string     `json:"eventType"`
	EntityType    string     `json:"entityType"`
	EntityID      string     `json:"entityId"`
	Status        statusName `json:"status"`
	AttemptCount  int        `json:"attemptCount"`
	LastAttemptAt *instant   `json:"lastAttemptAt"`
	LastError     *string    `json:"lastError"`
	CreatedAt     instant    `json:"createdAt"`
	DeliveredAt   *instant   `json:"deliveredAt"`
}

func viewDeliveries(c *rest.Call, deliveries ...models.Delivery) ([]deliveryJSON, error) {
	events, err := c.Service.EventsOf(c.Ctx, c.Caller, deliveries)
	if err != nil {
		return nil, fmt.Errorf("reading the deliveries' events: %w", err)
	}
	return rest.ViewAll(deliveries, func(d models.Delivery) deliveryJSON {
		view := deliveryJSON{
			ID:            d.ID,
			EventType:     d.EventType,
			Status:        statusNames[d.Status],
			AttemptCount:  d.AttemptCount,
			LastAttemptAt: (*instant)(d.LastAttemptAt),
			LastError:     rest.OrNull(lastError(&d)),
			CreatedAt:     instant(d.CreatedAt),
			DeliveredAt:   (*instant)(d.DeliveredAt),
		}
		if event := events[d.EventSeq]; event != nil {
			view.EntityType, view.EntityID = event.Entity()
		}
		return view
	}), nil
}

// lastError words an HTTP failure as the contract does. A cancelled delivery keeps saying why it was cancelled.
func lastError(d *models.Delivery) string {
	if d.LastStatusCode != nil && d.LastError != "" && d.Status != models.StatusCancelled {
		return fmt.Sprintf("HTTP %d from your endpoint", *d.LastStatusCode)
	}
	return d.LastError
}

type attemptJSON struct {
	ID             uuid.UUID `json:"id"`
	AttemptNumber  int       `json:"attemptNumber"`
	RequestURL     string    `json:"requestUrl"`
	HTTPStatusCode *int      `json:"httpStatusCode"`
	ResponseBody   *string   `json:"responseBody"`
	ErrorMessage   *string   `json:"errorMessage"`
	DurationMS     int64     `json:"durationMs"`
	AttemptedAt    instant   `json:"attemptedAt"`
	Success        bool      `json:"success"`
}

func viewAttempt(a models.Attempt) attemptJSON {
	view := attemptJSON{
		ID:             a.ID,
		AttemptNumber:  a.Number,
		RequestURL:     a.URL,
		HTTPStatusCode: a.StatusCode,
		DurationMS:     a.DurationMS,
		AttemptedAt:    instant(a.AttemptedAt),
		Success:        a.Success,
	}
	if a.StatusCode == nil {
		view.ErrorMessage = &a.Error
	} else {
		view.ResponseBody = &a.ResponseBody
	}
	return view
}

type deliveryDetailJSON struct {
	deliveryJSON
	Payload  string        `json:"payload"`
	Attempts []attemptJSON `json:"attempts"`
}

func listDeliveries(c *rest.Call) error {
	q := c.ReadQuery()
	filter := service.DeliveryFilter{EventType: q.Text("eventType"), Statuses: q.Statuses(parseStatus)}
	page, err := q.Page()
	if err != nil {
		return err
	}
	list, err := c.Service.Deliveries(c.Ctx, c.Caller, filter, page)
	if err != nil {
		return fmt.Errorf("listing deliveries: %w", err)
	}
	views, err := viewDeliveries(c, list.Rows...)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, rest.List[deliveryJSON]{Data: views, NextCursor: rest.OrNull(list.NextCursor)})
}

func getDelivery(c *rest.Call) error {
	d, err := c.Service.Delivery(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the delivery: %w", err)
	}
	views, err := viewDeliveries(c, d.Delivery)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, deliveryDetailJSON{
		deliveryJSON: views[0],
		Payload:      string(d.Payload),
		Attempts:     rest.ViewAll(d.Attempts, viewAttempt),
	})
}

func retryDelivery(c *rest.Call) error {
	d, err := c.Service.Retry(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("retrying the delivery: %w", err)
	}
	views, err := viewDeliveries(c, *d)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusAccepted, views[0])
}
