package portal

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const (
	stripLength    = 20
	recentFailures = 5
)

// endpointRow is an endpoint with its latest deliveries, oldest first.
type endpointRow struct {
	*service.Endpoint
	Recent []models.Delivery
}

// HasRecentSuccess reports whether a recent delivery succeeded. Only then is the endpoint shown as healthy.
func (r endpointRow) HasRecentSuccess() bool {
	return slices.ContainsFunc(r.Recent, func(d models.Delivery) bool { return d.Status == models.StatusSuccess })
}

type endpointsData struct {
	Rows  []endpointRow
	Pager pager
	// Causes holds the last failed attempt of each endpoint that is failing.
	Causes   map[uuid.UUID]*models.Attempt
	Failures []deliveryRow
	Policy   profile.Policy
	// Used is the number of endpoints that count towards the policy's limit.
	Used      int
	EgressIPs []netip.Addr
}

// Full reports whether one more enabled endpoint would be refused.
func (d endpointsData) Full() bool {
	return d.Policy.MaxEndpoints > 0 && d.Used >= d.Policy.MaxEndpoints
}

// ShowsLimit reports whether the limit is worth telling. Where everyone has one endpoint, having it is the normal state.
func (d endpointsData) ShowsLimit() bool { return d.Policy.MaxEndpoints > 1 }

func (v *visit) endpointsPage() error {
	list, err := v.service.Endpoints(v.ctx, v.caller, service.EndpointFilter{}, v.page())
	if err != nil {
		return fmt.Errorf("listing endpoints: %w", err)
	}
	all, err := v.allEndpoints()
	if err != nil {
		return err
	}
	data := endpointsData{
		Pager:     v.pager(v.path("endpoints"), list.NextCursor),
		Policy:    v.service.Profile().Policy,
		EgressIPs: v.service.EgressIPs(),
	}
	for _, endpoint := range all {
		if !endpoint.Hidden && (endpoint.Enabled || !data.Policy.CountEnabledOnly) {
			data.Used++
		}
	}
	for _, endpoint := range list.Rows {
		row, err := v.endpointRow(endpoint)
		if err != nil {
			return err
		}
		data.Rows = append(data.Rows, row)
	}
	data.Causes, err = v.service.LastFailures(v.ctx, list.Rows)
	if err != nil {
		return fmt.Errorf("reading why endpoints fail: %w", err)
	}
	failures, err := v.service.Deliveries(v.ctx, v.caller, service.DeliveryFilter{Statuses: failingStatuses}, service.Page{})
	if err != nil {
		return fmt.Errorf("listing deliveries: %w", err)
	}
	unresolved := slices.DeleteFunc(failures.Rows, func(d models.Delivery) bool { return replaced(&d) })
	data.Failures, err = v.deliveryRows(unresolved[:min(len(unresolved), recentFailures)], all)
	if err != nil {
		return err
	}
	return render(v, "endpoints", data)
}

func (v *visit) endpointRow(endpoint *service.Endpoint) (endpointRow, error) {
	recent, err := v.service.Deliveries(v.ctx, v.caller, service.DeliveryFilter{EndpointID: &endpoint.ID}, service.Page{Limit: stripLength})
	if err != nil {
		return endpointRow{}, fmt.Errorf("listing the endpoint's deliveries: %w", err)
	}
	slices.Reverse(recent.Rows)
	return endpointRow{Endpoint: endpoint, Recent: recent.Rows}, nil
}

func (v *visit) allEndpoints() ([]*service.Endpoint, error) {
	var all []*service.Endpoint
	page := service.Page{Limit: service.MaxLimit}
	for {
		list, err := v.service.Endpoints(v.ctx, v.caller, service.EndpointFilter{}, page)
		if err != nil {
			return nil, fmt.Errorf("listing endpoints: %w", err)
		}
		all = append(all, list.Rows...)
		if list.NextCursor == "" {
			return all, nil
		}
		page.Cursor = list.NextCursor
	}
}
