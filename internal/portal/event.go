package portal

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type eventData struct {
	*service.Story
	Path string
	Rows []outcomeRow
}

// Unsettled reports whether the page may change without anyone's doing.
func (d eventData) Unsettled() bool {
	return slices.ContainsFunc(d.Rows, func(row outcomeRow) bool { return row.State == service.StateWaiting || row.Retrying })
}

// outcomeRow is what became of the event at one endpoint.
type outcomeRow struct {
	service.Outcome
	// Retrying is set after a manual retry was requested, until its attempt is recorded.
	Retrying bool
}

// stateTones gives the class that colours a state. The others are grey.
var stateTones = map[service.State]string{
	service.StateDelivered: "good",
	service.StateWaiting:   "info",
	service.StateFailed:    "bad",
	service.StateSkipped:   "warn",
}

// Tone returns the class that colours the row's state.
func (r outcomeRow) Tone() string { return stateTones[r.State] }

// retryMark names a delivery and how many attempts it has had, so it stops matching once another is recorded.
func retryMark(d *models.Delivery) string { return fmt.Sprintf("%s.%d", d.ID, d.AttemptCount) }

func (v *visit) eventPage() error {
	story, err := v.service.Story(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the event's story: %w", err)
	}
	data := eventData{Story: story, Path: v.path("events", story.Event.ID.String())}
	isRetried := func(d *models.Delivery) bool { return retryMark(d) == v.query("retried") }
	for _, result := range story.Outcomes {
		retrying := result.Fix == service.FixRetry && slices.ContainsFunc(result.Deliveries, isRetried)
		data.Rows = append(data.Rows, outcomeRow{Outcome: result, Retrying: retrying})
	}
	return render(v, "event", data)
}

// postedID returns the UUID in a field of the submitted form.
func (v *visit) postedID(name string) (uuid.UUID, error) {
	return service.ParseID(name, v.posted().text(name))
}

func (v *visit) sendEvent() error {
	endpoint, err := v.postedID("endpoint_id")
	if err != nil {
		return err
	}
	if _, err := v.service.SendEvent(v.ctx, v.caller, v.id(), endpoint); err != nil {
		return fmt.Errorf("sending the event: %w", err)
	}
	return v.finish(doneSent, "events", v.id().String())
}

func (v *visit) enableForEvent() error {
	endpoint, err := v.postedID("endpoint_id")
	if err != nil {
		return err
	}
	if _, err := v.service.UpdateEndpoint(v.ctx, v.caller, endpoint, service.EndpointInput{Enabled: new(true)}); err != nil {
		return fmt.Errorf("enabling the endpoint: %w", err)
	}
	return v.finish(doneEnabledForEvent, "events", v.id().String())
}

func (v *visit) retryForEvent() error {
	delivery, err := v.postedID("delivery_id")
	if err != nil {
		return err
	}
	before, err := v.service.Retry(v.ctx, v.caller, delivery)
	if err != nil {
		return fmt.Errorf("retrying the delivery: %w", err)
	}
	return v.redirect(v.ownPath("events", before.EventID.String()) + "?retried=" + retryMark(before))
}

func (v *visit) resendForEvent() error {
	delivery, err := v.postedID("delivery_id")
	if err != nil {
		return err
	}
	created, err := v.service.Resend(v.ctx, v.caller, delivery)
	if err != nil {
		return fmt.Errorf("resending the delivery: %w", err)
	}
	return v.finish(doneSent, "events", created.EventID.String())
}

func (v *visit) eraseEventData() error {
	if err := v.service.EraseEventData(v.ctx, v.caller, v.id()); err != nil {
		return fmt.Errorf("erasing the event's data: %w", err)
	}
	return v.finish(doneErased, "events", v.id().String())
}
