package portal

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
)

type heldData struct {
	Rows []service.HeldEvents
	Orgs knownOrgs
}

// Cut reports whether there may be more rows than are shown.
func (d heldData) Cut() bool { return len(d.Rows) == service.MaxHeldSummaries }

func (v *visit) heldPage() error {
	rows, err := v.service.HeldEvents(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing held events: %w", err)
	}
	data := heldData{Rows: rows, Orgs: knownOrgs{}}
	for _, held := range rows {
		if err := v.readOrg(data.Orgs, held.OrgID); err != nil {
			return err
		}
	}
	return render(v, "held", data)
}

// heldTarget is an endpoint, and whether a replay would send it the held events.
type heldTarget struct {
	*service.Endpoint
	Subscribed bool
	// Replay is the replay form, filled in for the held events.
	Replay string
}

type heldReplayData struct {
	service.HeldEvents
	Targets []heldTarget
}

// heldReplayPage lists the endpoints to which the organization's held events of one type can be replayed.
func (v *visit) heldReplayPage() error {
	rows, err := v.service.HeldEvents(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing held events: %w", err)
	}
	at := slices.IndexFunc(rows, func(held service.HeldEvents) bool { return held.OrgID == v.org.ID && held.EventType == v.query("type") })
	if at < 0 {
		return v.redirect(v.ownPath("admin/held"))
	}
	endpoints, err := v.allEndpoints()
	if err != nil {
		return err
	}
	data := heldReplayData{HeldEvents: rows[at]}
	filled := url.Values{"eventTypes": {data.EventType}, "since": {data.FirstAt.UTC().Format(inputTime)}}
	for _, endpoint := range endpoints {
		if endpoint.Hidden {
			continue
		}
		data.Targets = append(data.Targets, heldTarget{
			Endpoint:   endpoint,
			Subscribed: routing.Subscribed(endpoint.EventTypes, data.EventType),
			Replay:     v.path("endpoints", endpoint.ID.String(), "recover") + "?" + filled.Encode(),
		})
	}
	return render(v, "held_replay", data)
}
