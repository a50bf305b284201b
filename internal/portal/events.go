package portal

import (
	"fmt"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// eventTable is a list of events. Orgs is nil unless it spans organizations.
type eventTable struct {
	Rows []eventRow
	Orgs knownOrgs
}

// eventRow is an event in a table.
type eventRow struct {
	*models.Event
	// Statuses counts its deliveries, without those that a newer one has replaced.
	Statuses []statusCount
}

type statusCount struct {
	Status models.Status
	Count  int
}

func newEventRow(event service.Event) eventRow {
	counts := map[models.Status]int{}
	for _, d := range event.Deliveries {
		if !replaced(d) {
			counts[d.Status]++
		}
	}
	row := eventRow{Event: event.Event}
	for _, status := range models.Statuses() {
		if counts[status] > 0 {
			row.Statuses = append(row.Statuses, statusCount{Status: status, Count: counts[status]})
		}
	}
	return row
}

type eventsData struct {
	Form  form
	Types []models.EventType
	Table eventTable
	Pager pager
}

func (v *visit) eventsPage() error {
	types, err := v.service.EventTypes(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	data := eventsData{Form: v.filters(), Types: types}
	if v.problem != nil {
		return render(v, "events", data)
	}
	filter := service.EventFilter{
		Q:        data.Form.text("q"),
		Type:     data.Form.text("event_type"),
		Contains: data.Form.text("contains"),
	}
	filter.Since, filter.Until, err = data.Form.span()
	if err != nil {
		return err
	}
	list, err := v.service.Events(v.ctx, v.caller, filter, v.page())
	if err != nil {
		return fmt.Errorf("listing events: %w", err)
	}
	data.Table.Rows = collect.Map(list.Rows, newEventRow)
	data.Pager = v.pager(v.path("events"), list.NextCursor)
	return render(v, "events", data)
}
