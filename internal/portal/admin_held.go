package portal

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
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
	orgs, err := v.readOrgs(collect.Map(rows, func(held service.HeldEvents) uuid.UUID { return held.OrgID }))
	if err != nil {
		return err
	}
	return render(v, "held", heldData{Rows: rows, Orgs: orgs})
}

// heldTarget is an endpoint, and whether it is subscribed to the held events' type.
type heldTarget struct {
	*service.Endpoint
	Subscribed bool
}

// heldReplayData is the organization's held events of one type. Their type and time come from the URL, since the first replay
// takes the events off the list of held ones.
type heldReplayData struct {
	EventType string
	Since     time.Time
	Targets   []heldTarget
	Form      form
}

// CanReplay reports whether any endpoint would get the events.
func (d heldReplayData) CanReplay() bool {
	return slices.ContainsFunc(d.Targets, func(t heldTarget) bool { return t.Enabled && t.Subscribed })
}

func (v *visit) readHeldReplay() (heldReplayData, error) {
	since, err := service.ParseTime("since", v.query("since"))
	if err != nil {
		return heldReplayData{}, err
	}
	endpoints, err := v.allEndpoints()
	if err != nil {
		return heldReplayData{}, err
	}
	data := heldReplayData{EventType: v.query("type"), Since: since}
	all := url.Values{}
	for _, endpoint := range endpoints {
		if !endpoint.Hidden {
			data.Targets = append(data.Targets, heldTarget{Endpoint: endpoint, Subscribed: routing.Subscribed(endpoint.EventTypes, data.EventType)})
			all.Add("endpoints", endpoint.ID.String())
		}
	}
	data.Form = v.formOr(all)
	return data, nil
}

func (v *visit) heldReplayPage() error {
	data, err := v.readHeldReplay()
	if err != nil {
		return err
	}
	return render(v, "held_replay", data)
}

// replayHeld starts a replay to each chosen endpoint. It is safe to repeat, since a replay skips what was delivered.
func (v *visit) replayHeld() error {
	data, err := v.readHeldReplay()
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(data.Targets, func(t heldTarget) bool { return !v.posted().Has("endpoints", t.ID.String()) })
	if len(chosen) == 0 {
		return service.Refuse(service.CodeInvalid, "choose at least one endpoint")
	}
	in := service.ReplayInput{Since: &data.Since, EventTypes: []string{data.EventType}, Which: string(models.ReplayUndelivered)}
	for i, target := range chosen {
		_, err := v.service.StartReplay(v.ctx, v.caller, target.ID, in)
		if refusal, refused := errors.AsType[*service.Error](err); refused {
			return service.Refuse(refusal.Code, "%d of %d replays were started; the one to %s was not: %s", i, len(chosen), endpointLabel(target.Endpoint), refusal)
		}
		if err != nil {
			return fmt.Errorf("starting the replay: %w", err)
		}
	}
	return v.finish(doneReplaying, "endpoints")
}
