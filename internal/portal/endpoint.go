package portal

import (
	"net/netip"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// period is a span that the chart can show.
type period struct {
	Key, Label string
	length     time.Duration
}

var periods = []period{{"1h", "Hour", time.Hour}, {"24h", "Day", 24 * time.Hour}, {"7d", "Week", 7 * 24 * time.Hour}, {"30d", "Month", 30 * 24 * time.Hour}}

const (
	defaultPeriod    = 1
	recentDeliveries = 10
)

type endpointData struct {
	endpointRow
	Path       string
	Deliveries []deliveryRow
	// LastFailure is set while the endpoint is failing, and Test after a test was sent.
	LastFailure *deliveryRow
	Test        *service.Delivery
	Replays     []models.Replay
	Periods     []period
	Period      period
	Stats       *models.Stats
	Chart       chart
	// Secret is set only in the answer to the form that made or asked for it.
	Secret               string
	Readable, CanOverlap bool
	EgressIPs            []netip.Addr
}

func (v *visit) endpointPage() error { return v.showEndpoint(v.id(), "") }

func (v *visit) showEndpoint(id uuid.UUID, secret string) error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, id)
	if err != nil {
		return err
	}
	format := v.service.Formats()[endpoint.Format]
	data := endpointData{
		Path: v.path("endpoints", id.String()), Periods: periods, Period: periods[defaultPeriod], Secret: secret, EgressIPs: v.service.EgressIPs(),
		Readable: v.service.Profile().Policy.ReadableSecrets, CanOverlap: format != nil && format.SeveralSignatures(),
	}
	if at := slices.IndexFunc(periods, func(p period) bool { return p.Key == v.query("period") }); at >= 0 {
		data.Period = periods[at]
	}
	if data.Stats, err = v.service.Stats(v.ctx, v.caller, id, new(time.Now().UTC().Add(-data.Period.length)), nil); err != nil {
		return err
	}
	data.Chart = newChart(data.Stats)
	if data.endpointRow, err = v.endpointRow(endpoint); err != nil {
		return err
	}
	rows := v.deliveryRows(data.Recent, []*service.Endpoint{endpoint})
	slices.Reverse(rows)
	data.Deliveries = rows[:min(len(rows), recentDeliveries)]
	if at := slices.IndexFunc(rows, func(d deliveryRow) bool { return slices.Contains(failingStatuses, d.Status) }); at >= 0 && endpoint.FailingSince != nil {
		data.LastFailure = &rows[at]
	}
	if data.Replays, err = v.service.RunningReplays(v.ctx, v.caller, id); err != nil {
		return err
	}
	if test, unreadable := uuid.Parse(v.query("test")); unreadable == nil {
		if data.Test, err = v.service.Delivery(v.ctx, v.caller, test); err != nil && !refused(err, service.CodeNotFound) {
			return err
		}
	}
	return render(v, "endpoint", data)
}

func (v *visit) enableEndpoint() error {
	if _, err := v.service.UpdateEndpoint(v.ctx, v.caller, v.id(), service.EndpointInput{Enabled: new(true)}); err != nil {
		return err
	}
	return v.finish(doneEnabled, "endpoints", v.id().String())
}

func (v *visit) sendTest() error {
	receipt, err := v.service.SendTest(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	return v.redirect(v.path("endpoints", v.id().String()) + "?test=" + receipt.DeliveryIDs[0].String())
}

func (v *visit) revealSecret() error {
	secret, err := v.service.Secret(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	return v.showEndpoint(v.id(), secret)
}

func (v *visit) rotateSecret() error {
	overlap, err := v.posted().whole("overlap_seconds", 0)
	if err != nil {
		return err
	}
	secret, err := v.service.RotateSecret(v.ctx, v.caller, v.id(), overlap)
	if err != nil {
		return err
	}
	return v.showEndpoint(v.id(), secret)
}

func (v *visit) deleteEndpoint() error {
	if err := v.service.DeleteEndpoint(v.ctx, v.caller, v.id()); err != nil {
		return err
	}
	return v.finish(doneDeleted, "endpoints")
}
