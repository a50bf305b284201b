package svix

import (
	"cmp"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// The values of triggerType.
const (
	triggerScheduled = 0
	triggerManual    = 1
)

type attemptJSON struct {
	ID         string `json:"id"`
	MessageID  string `json:"msgId"`
	EndpointID string `json:"endpointId"`
	URL        string `json:"url"`
	statusJSON
	// Response says what went wrong if there was none. StatusCode is then 0.
	Response    string       `json:"response"`
	StatusCode  int          `json:"responseStatusCode"`
	DurationMS  int64        `json:"responseDurationMs"`
	TriggerType int          `json:"triggerType"`
	Timestamp   time.Time    `json:"timestamp"`
	Message     *messageJSON `json:"msg,omitempty"`
}

func viewAttempts(c *rest.Call, attempts []service.Attempt, content bool) ([]attemptJSON, error) {
	endpoints := rest.ViewAll(attempts, func(a service.Attempt) uuid.UUID { return a.EndpointID })
	imported, err := c.Service.ImportedEndpointIDs(c.Ctx, c.Caller, endpoints)
	if err != nil {
		return nil, fmt.Errorf("reading the endpoints' ids: %w", err)
	}
	return rest.ViewAll(attempts, func(a service.Attempt) attemptJSON { return viewAttempt(a, imported[a.EndpointID], content) }), nil
}

func viewAttempt(a service.Attempt, importedEndpointID string, content bool) attemptJSON {
	view := attemptJSON{
		ID:          attemptIDs.format(a.ID),
		MessageID:   messageIDs.format(a.Delivery.EventSeq),
		EndpointID:  cmp.Or(importedEndpointID, endpointIDs.format(a.EndpointID)),
		URL:         a.URL,
		statusJSON:  viewStatus(statusFail),
		StatusCode:  rest.OrZero(a.StatusCode),
		DurationMS:  a.DurationMS,
		TriggerType: triggerScheduled,
		Timestamp:   a.AttemptedAt.UTC(),
	}
	if a.Success {
		view.statusJSON = viewStatus(statusSuccess)
	}
	resent := a.Delivery.OnRequest || a.Delivery.ReplayID != nil
	if a.Trigger == models.TriggerManual || resent && a.Number == 1 {
		view.TriggerType = triggerManual
	}
	switch {
	case !content:
	case a.StatusCode == nil:
		view.Response = a.Error
	default:
		view.Response = a.ResponseBody
	}
	return view
}

func listEndpointAttempts(c *rest.Call) error {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return err
	}
	q := c.ReadQuery()
	return listAttempts(c, q, service.AttemptFilter{EndpointID: &endpoint.ID}, switchOr(q, "with_msg", false))
}

func listMessageAttempts(c *rest.Call) error {
	event, err := pathMessage(c)
	if err != nil {
		return err
	}
	q := c.ReadQuery()
	filter := service.AttemptFilter{EventSeq: &event.Seq}
	if text := q.Search("endpoint_id"); text != "" {
		endpoint, err := findEndpoint(c, text)
		if err != nil {
			return err
		}
		filter.EndpointID = &endpoint.ID
	}
	return listAttempts(c, q, filter, false)
}

// listAttempts adds the parameters that both lists of attempts take to filter.
func listAttempts(c *rest.Call, q *rest.Query, filter service.AttemptFilter, withMessages bool) error {
	content := switchOr(q, withContent, true)
	readExpanded(q) // an attempt is never canceled
	filter.Events = readMatch(q)
	filter.StatusClass = readStatusClass(q)
	filter.Since, filter.Until = readRange(q)
	wanted := readStatus(q)
	p, err := readPaging(q, descending)
	if err != nil {
		return err
	}
	if wanted != nil {
		if *wanted != statusSuccess && *wanted != statusFail { // an attempt is recorded when it is over
			return rest.Respond(c, http.StatusOK, listJSON[attemptJSON]{Data: []attemptJSON{}, Done: true})
		}
		filter.Success = new(*wanted == statusSuccess)
	}
	page, err := c.Service.Attempts(c.Ctx, c.Caller, filter, p.Page)
	if err != nil {
		return fmt.Errorf("listing attempts: %w", err)
	}
	var events []*models.Event
	if withMessages {
		events, err = eventsOf(c, rest.ViewAll(page.Rows, func(a service.Attempt) models.Delivery { return *a.Delivery }), content)
		if err != nil {
			return err
		}
		page = shorten(page, len(events), service.CursorAtAttempt)
	}
	views, err := viewAttempts(c, page.Rows, content)
	if err != nil {
		return err
	}
	for i, event := range events {
		if event != nil {
			views[i].Message = new(viewMessage(event, content))
		}
	}
	return respondPage(c, p, page, service.CursorAtAttempt, views)
}

func getAttempt(c *rest.Call) error {
	event, err := pathMessage(c)
	if err != nil {
		return err
	}
	attempt, err := c.Service.Attempt(c.Ctx, c.Caller, event.Seq, attemptIDs.parse(c.Param("attempt")))
	if err != nil {
		return fmt.Errorf("reading the attempt: %w", err)
	}
	views, err := viewAttempts(c, []service.Attempt{attempt}, true)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, views[0])
}

func eraseAttempt(c *rest.Call) error {
	event, err := pathMessage(c)
	if err != nil {
		return err
	}
	if err := c.Service.EraseResponse(c.Ctx, c.Caller, event.Seq, attemptIDs.parse(c.Param("attempt"))); err != nil {
		return fmt.Errorf("erasing the response: %w", err)
	}
	return noContent(c)
}
