package portal

import (
	"fmt"
	"slices"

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
	// Event has no data. It is nil if it has just been purged.
	Event *models.Event
}

// replaced reports whether a delivery ended without arriving, and a newer one counts in its place.
func replaced(d *models.Delivery) bool {
	return d.SupersededBy != nil && d.Status.Finished() && d.Status != models.StatusSuccess
}

// Replaced is replaced for a template.
func (r deliveryRow) Replaced() bool { return replaced(&r.Delivery) }

func (v *visit) deliveryRows(deliveries []models.Delivery, endpoints []*service.Endpoint) ([]deliveryRow, error) {
	if len(deliveries) == 0 {
		return nil, nil
	}
	events, err := v.service.EventsOf(v.ctx, v.caller, deliveries)
	if err != nil {
		return nil, fmt.Errorf("reading the deliveries' events: %w", err)
	}
	rows := make([]deliveryRow, len(deliveries))
	for i, d := range deliveries {
		rows[i] = deliveryRow{Delivery: d, Path: v.path("deliveries", d.ID.String()), Event: events[d.EventSeq]}
		if at := slices.IndexFunc(endpoints, func(e *service.Endpoint) bool { return e.ID == d.EndpointID }); at >= 0 {
			rows[i].Endpoint = endpoints[at]
		}
	}
	return rows, nil
}

type deliveriesData struct {
	Form form
	// OtherEndpoint is the id in the filter if it is not among Endpoints, for example after a deletion.
	OtherEndpoint string
	Endpoints     []*service.Endpoint
	Types         []models.EventType
	Rows          []deliveryRow
	Pager         pager
	Export        string
}

func (v *visit) deliveriesPage() (err error) {
	filters := v.filters()
	data := deliveriesData{Form: filters, Export: v.path("deliveries.csv") + "?" + filters.values.Encode()}
	data.Endpoints, err = v.allEndpoints()
	if err != nil {
		return err
	}
	chosen := v.query("endpoint_id")
	isChosen := func(e *service.Endpoint) bool {
		return e.ID.String() == chosen || chosen != "" && e.ExternalID == chosen
	}
	if at := slices.IndexFunc(data.Endpoints, isChosen); at >= 0 {
		filters.values.Set("endpoint_id", data.Endpoints[at].ID.String())
	} else {
		data.OtherEndpoint = chosen
	}
	data.Types, err = v.service.EventTypes(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	if v.problem != nil {
		return render(v, "deliveries", data)
	}
	filter, err := v.readFilter(data.Form)
	if err != nil {
		return err
	}
	list, err := v.service.Deliveries(v.ctx, v.caller, filter, v.page())
	if err != nil {
		return fmt.Errorf("listing deliveries: %w", err)
	}
	data.Rows, err = v.deliveryRows(list.Rows, data.Endpoints)
	if err != nil {
		return err
	}
	data.Pager = v.pager(v.path("deliveries"), list.NextCursor)
	return render(v, "deliveries", data)
}

func (v *visit) readFilter(f form) (filter service.DeliveryFilter, err error) {
	filter.EventType = f.text("event_type")
	filter.EntityID = f.text("entity_id")
	filter.EventID, err = v.eventID(f)
	if err != nil {
		return filter, err
	}
	filter.EndpointID, err = v.endpointID(f)
	if err != nil {
		return filter, err
	}
	filter.Since, filter.Until, err = f.span()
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

// eventID returns the UUID of the event that the filter names, or nil if it names none.
func (v *visit) eventID(f form) (*uuid.UUID, error) {
	ref, err := f.ref("event_id")
	if ref == nil || err != nil {
		return nil, err
	}
	return new(v.service.EventID(v.caller, *ref)), nil
}

// endpointID is eventID for the endpoint. An own id that no endpoint has matches nothing, as an unknown UUID does.
func (v *visit) endpointID(f form) (*uuid.UUID, error) {
	ref, err := f.ref("endpoint_id")
	if ref == nil || err != nil {
		return nil, err
	}
	id, err := v.service.EndpointID(v.ctx, v.caller, *ref)
	if err != nil && !hasCode(err, service.CodeNotFound) {
		return nil, fmt.Errorf("finding the endpoint: %w", err)
	}
	return &id, nil
}
