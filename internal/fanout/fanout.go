// Package fanout makes an event's deliveries, each with the body that its endpoint is to get.
// Publishing, replays and notices all go through it.
package fanout

import (
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/expr"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/models"
)

// NewEvent returns an event that happens now, with an id of our making.
func NewEvent(org uuid.UUID, eventType string, data []byte) *models.Event {
	seq := models.NewID()
	now := models.IDTime(seq)
	return &models.Event{Seq: seq, ID: seq, OrgID: org, Type: eventType, Data: data, Timestamp: now, CreatedAt: now}
}

// Fan makes the deliveries of one event.
type Fan struct {
	formats profile.Formats
	event   *models.Event
	input   *expr.Input
	spent   *Budget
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

// Within returns a fan that shares a budget with others.
func (f Fan) Within(budget *Budget) Fan {
	f.spent = budget
	return f
}

// Of returns the event's fan.
func Of(event *models.Event, formats profile.Formats) Fan {
	return Fan{formats, event, expr.NewInput(event), &Budget{}}
}

// Out makes a delivery for each endpoint that wants the event, and notes in the event the disabled ones that miss it.
func (f Fan) Out(endpoints []*models.Endpoint, now time.Time) []*models.Delivery {
	var deliveries []*models.Delivery
	for _, endpoint := range endpoints {
		if !Subscribed(endpoint, f.event) {
			continue
		}
		if !endpoint.Enabled {
			f.event.MissedBy = append(f.event.MissedBy, endpoint.ID)
		} else if delivery := f.To(endpoint, now); delivery != nil {
			deliveries = append(deliveries, delivery)
		}
	}
	return deliveries
}

// Subscribed reports whether the event is for the endpoint, its filter aside. Notices and other events never mix.
func Subscribed(endpoint *models.Endpoint, event *models.Event) bool {
	return event.Filtered == "" && endpoint.Hidden == event.Hidden && routing.Subscribed(endpoint.EventTypes, event.Type)
}

// To makes the delivery for one endpoint, or nil if its filter says no. If the filter or the
// transform fails, the delivery has no body yet: its attempts try again and say what is wrong.
func (f Fan) To(endpoint *models.Endpoint, now time.Time) *models.Delivery {
	id := models.NewID()
	delivery := &models.Delivery{
		ID: id, OrgID: f.event.OrgID, EndpointID: endpoint.ID, Hidden: endpoint.Hidden,
		EventSeq: f.event.Seq, EventID: f.event.ID, EventType: f.event.Type,
		Status: models.StatusPending, NextAttemptAt: &now, CreatedAt: models.IDTime(id),
	}
	if at := f.event.DeliverAt; at != nil && at.After(now) {
		delivery.NextAttemptAt = at
	}
	if endpoint.Ordered && !f.event.Test {
		delivery.Place, delivery.OrderingKey = new(int64(0)), f.event.OrderingKey // the store finds the place
	}
	costly, began := endpoint.Filter != "" || endpoint.Transform != "", time.Now()
	if costly && (f.spent.took > maxBudgetTime || f.spent.bytes > maxBudgetBytes) {
		return delivery
	}
	wanted, err := f.Shape(delivery, endpoint)
	if costly {
		f.spent.took, f.spent.bytes = f.spent.took+time.Since(began), f.spent.bytes+len(delivery.Frame)
	}
	if err != nil {
		delivery.LastError = err.Error()
	} else if !wanted {
		return nil
	}
	return delivery
}

// Shape gives the delivery its body, if the endpoint's filter wants the event. An error is in words for the endpoint's owner.
func (f Fan) Shape(delivery *models.Delivery, endpoint *models.Endpoint) (wanted bool, err error) {
	if endpoint.Filter != "" && !f.event.Test {
		if wanted, err := f.input.Filter(endpoint.Filter); !wanted {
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
	}
	format := f.formats[endpoint.Format]
	if format == nil {
		return false, fmt.Errorf("this server lacks the endpoint's format, %s", endpoint.Format)
	}
	delivery.SetBody(format.Body(f.event), f.event.Data)
	return true, nil
}
