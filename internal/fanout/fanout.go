// Package fanout owns the making of an event's deliveries: one for each endpoint that wants the event, each with the
// body that its endpoint is to get. Publishing, replays and notices all go through it. It touches no database.
package fanout

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/internal/expr"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/models"
)

// NewEvent returns an event that happens now, with an id of our making.
func NewEvent(org *models.Organization, eventType string, data []byte) *models.Event {
	seq := models.NewID()
	now := models.IDTime(seq)
	return &models.Event{
		Seq: seq, ID: seq, OrgID: org.ID, OrgExternalID: org.ExternalID, Type: eventType, Data: data, Timestamp: now, CreatedAt: now,
	}
}

// ApplyDefaults fills in what the event's publisher left to its type's entry in the catalog. It leaves the ordering key
// alone: with a key of its own, an event could overtake those that wait under the shared one.
func ApplyDefaults(event *models.Event, eventType *models.EventType) {
	event.Source = cmp.Or(event.Source, eventType.Source)
	if event.EntityID == "" {
		event.EntityID = profile.EntityID(eventType, event.Data)
	}
}

// Fanout makes the deliveries of one event.
type Fanout struct {
	// Budget is the event's own, unless the caller replaces it with one that a whole request shares.
	Budget *Budget

	formats profile.Formats
	event   *models.Event
	input   *expr.Input
}

// New returns the fan-out of an event.
func New(event *models.Event, formats profile.Formats) *Fanout {
	return &Fanout{Budget: &Budget{}, formats: formats, event: event, input: expr.NewInput(event)}
}

// Budget is what the filters and transforms of one request have used. Past a limit, the rest run when
// their deliveries are attempted, so that no endpoint's owner can make publishing slow or large.
type Budget struct {
	took  time.Duration
	bytes int
}

const (
	maxBudgetTime  = 2 * time.Second
	maxBudgetBytes = 16 << 20
)

func (b *Budget) spent() bool { return b.took > maxBudgetTime || b.bytes > maxBudgetBytes }

// Deliveries makes a delivery for each endpoint that wants the event, and notes in the event why each other one gets none.
func (f *Fanout) Deliveries(endpoints []*models.Endpoint, now time.Time) []*models.Delivery {
	event := f.event
	if event.Filtered != "" {
		event.Skips = models.NewSkipLog(0)
		return nil
	}
	event.Skips = models.NewSkipLog(len(endpoints))
	var deliveries []*models.Delivery
	for _, endpoint := range endpoints {
		if endpoint.Hidden != event.Hidden {
			continue
		}
		if reason := Mismatch(endpoint, event); reason != "" {
			event.Skips = event.Skips.With(endpoint.ID, reason)
			continue
		}
		if !endpoint.Enabled {
			event.MissedBy = append(event.MissedBy, endpoint.ID)
			event.Skips = event.Skips.With(endpoint.ID, models.SkipDisabled)
			continue
		}
		delivery := f.Delivery(endpoint, now)
		if delivery == nil {
			event.Skips = event.Skips.With(endpoint.ID, models.SkipFilter)
			continue
		}
		deliveries = append(deliveries, delivery)
	}
	return deliveries
}

// Subscribed reports whether the event is for the endpoint, its filter aside.
func Subscribed(endpoint *models.Endpoint, event *models.Event) bool {
	return event.Filtered == "" && Mismatch(endpoint, event) == ""
}

// Mismatch says whether the endpoint's subscriptions or its channels leave the event out, or returns "".
// Notices and other events never mix.
func Mismatch(endpoint *models.Endpoint, event *models.Event) models.SkipReason {
	switch {
	case endpoint.Hidden != event.Hidden || !routing.Subscribed(endpoint.EventTypes, event.Type):
		return models.SkipNotSubscribed
	case !OnChannel(endpoint, event.Channels):
		return models.SkipChannel
	default:
		return ""
	}
}

// OnChannel reports whether the endpoint takes an event with these channels. An endpoint without channels takes all.
func OnChannel(endpoint *models.Endpoint, channels []string) bool {
	return len(endpoint.Channels) == 0 ||
		slices.ContainsFunc(channels, func(channel string) bool { return slices.Contains(endpoint.Channels, channel) })
}

// Delivery makes the delivery for one endpoint, or nil if its filter rejects the event. If the filter or the
// transform fails, the delivery has no body yet: its attempts try again and say what is wrong.
func (f *Fanout) Delivery(endpoint *models.Endpoint, now time.Time) *models.Delivery {
	delivery := f.newDelivery(endpoint, now)
	if f.event.Test {
		noteTest(delivery, endpoint, f.event)
	}
	hasExpression := endpoint.Filter != "" || endpoint.Transform != ""
	if hasExpression && f.Budget.spent() {
		noteDeferred(delivery, endpoint)
		return delivery
	}
	began := time.Now()
	wanted, err := f.Render(delivery, endpoint)
	if hasExpression {
		f.Budget.took += time.Since(began)
		f.Budget.bytes += len(delivery.Frame)
	}
	if err != nil {
		delivery.LastError = err.Error()
		noteFailed(delivery)
		return delivery
	}
	if !wanted {
		return nil
	}
	return delivery
}

func (f *Fanout) newDelivery(endpoint *models.Endpoint, now time.Time) *models.Delivery {
	id := models.NewID()
	delivery := &models.Delivery{
		ID: id, OrgID: f.event.OrgID, EndpointID: endpoint.ID, Hidden: endpoint.Hidden,
		EventSeq: f.event.Seq, EventID: f.event.ID, EventExternalID: f.event.ExternalID, EventType: f.event.Type,
		Status: models.StatusPending, NextAttemptAt: &now, CreatedAt: models.IDTime(id),
	}
	if at := f.event.DeliverAt; at != nil && at.After(now) {
		delivery.NextAttemptAt = at
	}
	if endpoint.Ordered && !f.event.Test {
		delivery.Place = new(int64(0)) // the queue assigns the real one
		delivery.OrderingKey = f.event.OrderingKey
	}
	return delivery
}

// Render gives the delivery its body, if the endpoint's filter wants the event. An error is worded for the endpoint's owner.
func (f *Fanout) Render(delivery *models.Delivery, endpoint *models.Endpoint) (wanted bool, err error) {
	if endpoint.Filter != "" && !f.event.Test {
		passes, err := f.input.Filter(endpoint.Filter)
		if err != nil || !passes {
			return false, err
		}
	}
	if endpoint.Transform != "" {
		body, err := f.input.Transform(endpoint.Transform)
		if err == nil {
			delivery.SetBody(body, f.event.Data)
			return true, nil
		}
		if !f.event.Test { // a test event lacks the fields that a transform may count on
			return false, err
		}
		noteUntransformed(delivery, err)
	}
	format := f.formats[endpoint.Format]
	if format == nil {
		return false, fmt.Errorf("this server lacks the endpoint's format, %s", endpoint.Format)
	}
	delivery.SetBody(format.Body(f.event), f.event.Data)
	return true, nil
}
