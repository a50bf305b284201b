package svix

import (
	"fmt"
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// progressJSON is where a message stands at an endpoint: the state of its latest delivery.
type progressJSON struct {
	statusJSON
	NextAttempt *time.Time `json:"nextAttempt"`
}

func viewProgress(d models.Delivery, expanded bool) progressJSON {
	return progressJSON{statusJSON: viewStatus(statusOf(d.Status, expanded)), NextAttempt: rest.UTC(d.NextAttemptAt)}
}

type endpointMessageJSON struct {
	messageJSON
	progressJSON
}

type messageEndpointJSON struct {
	endpointJSON
	progressJSON
}

func cursorAtDelivery(d models.Delivery) string { return service.CursorAt(d.ID) }

// eventsOf returns the event of each delivery, or nil where retention has just removed it.
// With content the result may be shorter, so that it never holds too much data.
func eventsOf(c *rest.Call, deliveries []models.Delivery, content bool) ([]*models.Event, error) {
	bySeq, err := c.Service.EventsOf(c.Ctx, c.Caller, deliveries)
	if err != nil {
		return nil, fmt.Errorf("reading the messages: %w", err)
	}
	events := rest.ViewAll(deliveries, func(d models.Delivery) *models.Event { return bySeq[d.EventSeq] })
	if !content {
		return events, nil
	}
	events, err = c.Service.WithData(c.Ctx, c.Caller, events)
	if err != nil {
		return nil, fmt.Errorf("reading the payloads: %w", err)
	}
	return events, nil
}

func listEndpointMessages(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	q := c.ReadQuery()
	content := switchOr(q, withContent, true)
	expanded := readExpanded(q)
	filter := service.DeliveryFilter{EndpointID: &endpoint.ID, Latest: true, Events: readMatch(q)}
	filter.PublishedSince, filter.PublishedUntil = readRange(q)
	if wanted := readStatus(q); wanted != nil {
		for _, candidate := range models.Statuses() {
			if statusOf(candidate, expanded || *wanted == statusCanceled) == *wanted {
				filter.Statuses = append(filter.Statuses, candidate)
			}
		}
	}
	p, err := readPaging(q, descending)
	if err != nil {
		return err
	}
	page, err := c.Service.Deliveries(c.Ctx, c.Caller, filter, p.Page)
	if err != nil {
		return fmt.Errorf("listing the endpoint's messages: %w", err)
	}
	events, err := eventsOf(c, page.Rows, content)
	if err != nil {
		return err
	}
	var views []endpointMessageJSON
	for i, event := range events {
		if event != nil {
			views = append(views, endpointMessageJSON{viewMessage(event, content), viewProgress(page.Rows[i], expanded)})
		}
	}
	return respondPage(c, p, shorten(page, len(events), cursorAtDelivery), cursorAtDelivery, views)
}

func listMessageEndpoints(c *rest.Call) error {
	event, err := pathMessage(c)
	if err != nil {
		return err
	}
	q := c.ReadQuery()
	expanded := readExpanded(q)
	p, err := readPaging(q, descending)
	if err != nil {
		return err
	}
	page, err := c.Service.Deliveries(c.Ctx, c.Caller, service.DeliveryFilter{EventID: &event.ID, Latest: true}, p.Page)
	if err != nil {
		return fmt.Errorf("listing the message's endpoints: %w", err)
	}
	var views []messageEndpointJSON
	for _, d := range page.Rows {
		endpoint, err := c.Service.Endpoint(c.Ctx, c.Caller, d.EndpointID)
		if hasCode(err, service.CodeNotFound) {
			continue // it was deleted
		}
		if err != nil {
			return fmt.Errorf("reading an endpoint: %w", err)
		}
		views = append(views, messageEndpointJSON{viewEndpoint(endpoint), viewProgress(d, expanded)})
	}
	return respondPage(c, p, page, cursorAtDelivery, views)
}

func resend(c *rest.Call) (service.Response, error) {
	event, err := pathMessage(c)
	if err != nil {
		return service.Response{}, err
	}
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return service.Response{}, err
	}
	filter := service.DeliveryFilter{EventID: &event.ID, EndpointID: &endpoint.ID}
	latest, err := c.Service.Deliveries(c.Ctx, c.Caller, filter, service.Page{Limit: 1})
	if err != nil {
		return service.Response{}, fmt.Errorf("finding the delivery: %w", err)
	}
	if len(latest.Rows) == 0 {
		return service.Response{}, service.Refuse(service.CodeNotFound, "the message was never sent to this endpoint; use replay-missing")
	}
	if _, err := c.Service.Resend(c.Ctx, c.Caller, latest.Rows[0].ID); err != nil {
		return service.Response{}, fmt.Errorf("resending the message: %w", err)
	}
	return reply(http.StatusAccepted, struct{}{})
}
