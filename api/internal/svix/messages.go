package svix

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	withContent        = "with_content"
	maxMessageChannels = 5
)

type messageJSON struct {
	ID        string          `json:"id"`
	EventID   *string         `json:"eventId"`
	EventType string          `json:"eventType"`
	Payload   json.RawMessage `json:"payload"`
	Channels  []string        `json:"channels"`
	Tags      []string        `json:"tags"`
	Timestamp time.Time       `json:"timestamp"`
	DeliverAt *time.Time      `json:"deliverAt"`
}

// viewMessage makes the id from the event's Seq, since events of two applications can share a UUID.
func viewMessage(e *models.Event, content bool) messageJSON {
	view := messageJSON{
		ID:        messageIDs.format(e.Seq),
		EventType: e.Type,
		Payload:   json.RawMessage("{}"),
		Channels:  e.Channels,
		Tags:      e.Tags,
		Timestamp: models.IDTime(e.Seq),
		DeliverAt: rest.UTC(e.DeliverAt),
	}
	if e.ID != e.Seq {
		view.EventID = new(e.PlatformID())
	}
	switch {
	case !content:
	case e.ErasedAt != nil:
		view.Payload = json.RawMessage(`{"expired":true}`)
	default:
		view.Payload = e.Data
	}
	return view
}

func readMessage(f *rest.Fields) (service.EventInput, error) {
	in := service.EventInput{
		Type:      *requiredText(f, "eventType"),
		Data:      readPayload(f),
		ExactID:   true,
		Channels:  rest.OrZero(readList(f, "channels")),
		Tags:      rest.OrZero(f.Strings("tags")),
		DeliverAt: f.Time("deliverAt"),
	}
	if id := f.Text("eventId"); id != nil {
		f.Fail(messageIDs.checkUID("eventId", *id))
		in.ID = f.Ref("eventId")
	}
	if len(in.Channels) > maxMessageChannels {
		f.Fail(service.Invalid("channels", "has %d entries; the limit is %d", len(in.Channels), maxMessageChannels))
	}
	refuse(f, "is not supported; the body is always the payload, as JSON", "transformationsParams")
	f.Take(appInBody) // ensureApp reads it
	return in, messageLookalikes.done(f)
}

// checkRetention reads a field that says how long to keep the payload, in units of some hours.
func checkRetention(c *rest.Call, f *rest.Fields, name string, hours int64) {
	if units := rest.Optional[int32](f, name, "a whole number"); units != nil {
		f.Fail(c.Service.CheckRetention(name, int64(*units)*hours))
	}
}

// readPayload removes the white space between a payload's values, and changes nothing else.
func readPayload(f *rest.Fields) []byte {
	raw := f.Take("payload")
	f.Fail(service.CheckDataDepth(raw))
	var compact bytes.Buffer
	if err := json.Compact(&compact, raw); err != nil {
		f.Fail(service.Invalid("payload", "is required"))
	}
	return compact.Bytes()
}

func createMessage(c *rest.Call) error {
	q := c.ReadQuery()
	content := switchOr(q, withContent, true)
	if err := q.Done(); err != nil {
		return err
	}
	f := c.ReadBody(rest.MaxEventBodyBytes)
	f.Fail(c.NameOrg(f))
	checkRetention(c, f, "payloadRetentionPeriod", 24)
	checkRetention(c, f, "payloadRetentionHours", 1)
	in, err := readMessage(f)
	if err != nil {
		return err
	}
	if err := ensureApp(c, f); err != nil {
		return err
	}
	c.JoinTrace()
	event, err := c.Service.PublishOnce(c.Ctx, c.Caller, idempotencyKey(c), in)
	if err != nil {
		return fmt.Errorf("publishing the message: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewMessage(event, content))
}

func readMatch(q *rest.Query) service.EventMatch {
	return service.EventMatch{Types: q.List("event_types"), Channel: q.Search("channel"), Tag: q.Search("tag")}
}

func listMessages(c *rest.Call) error {
	q := c.ReadQuery()
	content := switchOr(q, withContent, true)
	filter := service.EventFilter{Match: readMatch(q)}
	filter.Since, filter.Until = readRange(q)
	p, err := readPaging(q, descending)
	if err != nil {
		return err
	}
	page, err := c.Service.Events(c.Ctx, c.Caller, filter, p.Page)
	if err != nil {
		return fmt.Errorf("listing messages: %w", err)
	}
	cursorAt := func(e service.Event) string { return service.CursorAt(e.Event.Seq) }
	view := func(e service.Event) messageJSON { return viewMessage(e.Event, content) }
	return respondPage(c, p, page, cursorAt, rest.ViewAll(page.Rows, view))
}

func getMessage(c *rest.Call) error {
	q := c.ReadQuery()
	content := switchOr(q, withContent, true)
	if err := q.Done(); err != nil {
		return err
	}
	event, err := pathMessage(c)
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, viewMessage(event, content))
}

func eraseMessage(c *rest.Call) error {
	event, err := pathMessage(c)
	if err != nil {
		return err
	}
	if err := c.Service.EraseEventData(c.Ctx, c.Caller, event.ID); err != nil {
		return fmt.Errorf("erasing the payload: %w", err)
	}
	return noContent(c)
}
