package portal

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// statusFailing is the filter for every delivery whose last attempt failed.
const statusFailing = "failing"

var failingStatuses = []models.Status{models.StatusFailed, models.StatusExhausted}

// deliveryRow is a delivery in a table. Endpoint is nil if it was deleted.
type deliveryRow struct {
	models.Delivery
	Path     string
	Endpoint *service.Endpoint
}

func (v *visit) deliveryRows(deliveries []models.Delivery, endpoints []*service.Endpoint) []deliveryRow {
	rows := make([]deliveryRow, len(deliveries))
	for i, d := range deliveries {
		rows[i] = deliveryRow{Delivery: d, Path: v.path("deliveries", d.ID.String())}
		if at := slices.IndexFunc(endpoints, func(e *service.Endpoint) bool { return e.ID == d.EndpointID }); at >= 0 {
			rows[i].Endpoint = endpoints[at]
		}
	}
	return rows
}

type deliveriesData struct {
	Form     form
	Filtered bool
	// OtherEndpoint is the id in the filter if it is not among Endpoints, for example after a deletion.
	OtherEndpoint string
	Endpoints     []*service.Endpoint
	Types         []models.EventType
	Rows          []deliveryRow
	Pager         pager
	Export        string
}

func (v *visit) deliveriesPage() (err error) {
	query := v.r.URL.Query()
	query.Del("cursor")
	data := deliveriesData{Form: form{values: query, problem: v.problem}, Export: v.path("deliveries.csv") + "?" + query.Encode()}
	for name := range query {
		data.Filtered = data.Filtered || v.query(name) != ""
	}
	data.Endpoints, err = v.allEndpoints()
	if err != nil {
		return err
	}
	if id := v.query("endpoint_id"); !slices.ContainsFunc(data.Endpoints, func(e *service.Endpoint) bool { return e.ID.String() == id }) {
		data.OtherEndpoint = id
	}
	data.Types, err = v.service.EventTypes(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	if v.problem != nil {
		return render(v, "deliveries", data)
	}
	filter, err := readFilter(data.Form)
	if err != nil {
		return err
	}
	// The URL may give a time in a form that a datetime-local input cannot show, so it is rewritten.
	for name, bound := range map[string]*time.Time{"since": filter.Since, "until": filter.Until} {
		if bound != nil {
			query.Set(name, bound.Format(inputTime+":05"))
		}
	}
	list, err := v.service.Deliveries(v.ctx, v.caller, filter, v.page())
	if err != nil {
		return fmt.Errorf("listing deliveries: %w", err)
	}
	data.Rows = v.deliveryRows(list.Rows, data.Endpoints)
	data.Pager = v.pager(v.path("deliveries"), list.NextCursor)
	return render(v, "deliveries", data)
}

func readFilter(f form) (filter service.DeliveryFilter, err error) {
	filter.EventType = f.text("event_type")
	filter.EventID, err = optionalID(f, "event_id")
	if err != nil {
		return filter, err
	}
	filter.EndpointID, err = optionalID(f, "endpoint_id")
	if err != nil {
		return filter, err
	}
	filter.Since, err = f.time("since")
	if err != nil {
		return filter, err
	}
	filter.Until, err = f.time("until")
	if err != nil {
		return filter, err
	}
	if f.text("status") == "" {
		return filter, nil
	}
	status, err := service.ParseChoice("status", f.text("status"), append(models.Statuses(), statusFailing)...)
	if err != nil {
		return filter, err
	}
	filter.Statuses = []models.Status{status}
	if status == statusFailing {
		filter.Statuses = failingStatuses
	}
	return filter, nil
}

func optionalID(f form, name string) (*uuid.UUID, error) {
	if f.text(name) == "" {
		return nil, nil
	}
	id, err := service.ParseID(name, f.text(name))
	return &id, err
}
