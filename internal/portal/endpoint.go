package portal

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// period is a time range that the chart can show.
type period struct {
	Key, Label string
	length     time.Duration
}

var periods = []period{
	{Key: "1h", Label: "Hour", length: time.Hour},
	{Key: "24h", Label: "Day", length: 24 * time.Hour},
	{Key: "7d", Label: "Week", length: 7 * 24 * time.Hour},
	{Key: "30d", Label: "Month", length: 30 * 24 * time.Hour},
}

const (
	defaultPeriod    = 1
	recentDeliveries = 10
	recentChanges    = 5
)

type endpointData struct {
	endpointRow
	Path       string
	Deliveries []deliveryRow
	// LastFailure is set while the endpoint is failing, and Test after a test was sent.
	LastFailure *models.Attempt
	Test        *service.Delivery
	Replays     []models.Replay
	History     auditTable
	Periods     []period
	Period      period
	Stats       *models.Stats
	Chart       chart
	// Secret is set only in the response to a form that created, rotated or revealed it.
	Secret   string
	Readable bool
	// Overlaps is empty if the format carries only one signature.
	Overlaps  []overlapChoice
	EgressIPs []netip.Addr
}

func (v *visit) endpointPage() error { return v.showEndpoint(v.id(), "") }

func (v *visit) showEndpoint(id uuid.UUID, secret string) error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, id)
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	policy := v.service.Profile().Policy
	data := endpointData{
		Path:      v.path("endpoints", id.String()),
		Periods:   periods,
		Period:    periods[defaultPeriod],
		Secret:    secret,
		EgressIPs: v.service.EgressIPs(),
		Readable:  policy.ReadableSecrets,
	}
	if format := v.service.Formats()[endpoint.Format]; format != nil && format.SeveralSignatures() {
		data.Overlaps = overlapChoices(policy.RotationOverlap)
	}
	if at := slices.IndexFunc(periods, func(p period) bool { return p.Key == v.query("period") }); at >= 0 {
		data.Period = periods[at]
	}
	since := time.Now().UTC().Add(-data.Period.length)
	data.Stats, err = v.service.Stats(v.ctx, v.caller, id, &since, nil)
	if err != nil {
		return fmt.Errorf("reading the endpoint's statistics: %w", err)
	}
	data.Chart = newChart(data.Stats)
	data.endpointRow, err = v.endpointRow(endpoint)
	if err != nil {
		return err
	}
	rows, err := v.deliveryRows(data.Recent, []*service.Endpoint{endpoint})
	if err != nil {
		return err
	}
	slices.Reverse(rows)
	data.Deliveries = rows[:min(len(rows), recentDeliveries)]
	failures, err := v.service.LastFailures(v.ctx, []*service.Endpoint{endpoint})
	if err != nil {
		return fmt.Errorf("reading why the endpoint fails: %w", err)
	}
	data.LastFailure = failures[id]
	history, err := v.service.Audit(v.ctx, v.caller, service.AuditFilter{TargetID: id.String()}, service.Page{Limit: recentChanges})
	if err != nil {
		return fmt.Errorf("reading the endpoint's history: %w", err)
	}
	data.History.Rows = v.auditRows(history.Rows, []*service.Endpoint{endpoint})
	data.Replays, err = v.service.RunningReplays(v.ctx, v.caller, id)
	if err != nil {
		return fmt.Errorf("listing running replays: %w", err)
	}
	if test, parseErr := uuid.Parse(v.query("test")); parseErr == nil {
		data.Test, err = v.service.Delivery(v.ctx, v.caller, test)
		if err != nil && !hasCode(err, service.CodeNotFound) {
			return fmt.Errorf("reading the delivery: %w", err)
		}
	}
	return render(v, "endpoint", data)
}

func (v *visit) enableEndpoint() error {
	if _, err := v.service.UpdateEndpoint(v.ctx, v.caller, v.id(), service.EndpointInput{Enabled: new(true)}); err != nil {
		return fmt.Errorf("updating the endpoint: %w", err)
	}
	return v.finish(doneEnabled, "endpoints", v.id().String())
}

func (v *visit) sendTest() error {
	receipt, err := v.service.SendTest(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("sending a test event: %w", err)
	}
	return v.redirect(v.ownPath("endpoints", v.id().String()) + "?test=" + receipt.DeliveryIDs[0].String())
}

func (v *visit) revealSecret() error {
	secret, err := v.service.Secret(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the secret: %w", err)
	}
	return v.showEndpoint(v.id(), secret)
}

func (v *visit) deleteEndpoint() error {
	if err := v.service.DeleteEndpoint(v.ctx, v.caller, v.id()); err != nil {
		return fmt.Errorf("deleting the endpoint: %w", err)
	}
	return v.finish(doneDeleted, "endpoints")
}
