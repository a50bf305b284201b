package portal

import (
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
	// OtherEndpoint is the id in the filter when it is none of Endpoints, as after a deletion.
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
	data := deliveriesData{Form: form{query, v.problem}, Export: v.path("deliveries.csv") + "?" + query.Encode()}
	for name := range query {
		data.Filtered = data.Filtered || v.query(name) != ""
	}
	if data.Endpoints, err = v.allEndpoints(); err != nil {
		return err
	}
	if id := v.query("endpoint_id"); !slices.ContainsFunc(data.Endpoints, func(e *service.Endpoint) bool { return e.ID.String() == id }) {
		data.OtherEndpoint = id
	}
	if data.Types, err = v.service.EventTypes(v.ctx, v.caller); err != nil {
		return err
	}
	if v.problem != nil {
		return render(v, "deliveries", data)
	}
	filter, err := readFilter(data.Form)
	if err != nil {
		return err
	}
	// A URL may spell a time in ways that its input would show as empty.
	for name, bound := range map[string]*time.Time{"since": filter.Since, "until": filter.Until} {
		if bound != nil {
			query.Set(name, bound.Format(inputTime+":05"))
		}
	}
	list, err := v.service.Deliveries(v.ctx, v.caller, filter, v.page())
	if err != nil {
		return err
	}
	data.Rows, data.Pager = v.deliveryRows(list.Rows, data.Endpoints), v.pager(v.path("deliveries"), list.NextCursor)
	return render(v, "deliveries", data)
}

func readFilter(f form) (filter service.DeliveryFilter, err error) {
	filter.EventType = f.text("event_type")
	if filter.EventID, err = optionalID(f, "event_id"); err != nil {
		return filter, err
	}
	if filter.EndpointID, err = optionalID(f, "endpoint_id"); err != nil {
		return filter, err
	}
	if filter.Since, err = f.time("since"); err != nil {
		return filter, err
	}
	if filter.Until, err = f.time("until"); err != nil || f.text("status") == "" {
		return filter, err
	}
	status, err := service.ParseChoice("status", f.text("status"), append(models.Statuses(), statusFailing)...)
	if filter.Statuses = []models.Status{status}; status == statusFailing {
		filter.Statuses = failingStatuses
	}
	return filter, err
}

func optionalID(f form, name string) (*uuid.UUID, error) {
	if f.text(name) == "" {
		return nil, nil
	}
	id, err := service.ParseID(name, f.text(name))
	return &id, err
}
