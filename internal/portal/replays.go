package portal

import (
	"fmt"
	"net/url"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type recoverData struct {
	Endpoint *service.Endpoint
	Form     form
	// ExamplePattern goes into a hint.
	ExamplePattern string
}

func (v *visit) recoverPage() error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	since := time.Now().Add(-24 * time.Hour)
	if failing := endpoint.FailingSince; failing != nil && failing.Before(since) {
		since = failing.Add(-time.Hour) // The event was published some time before its first failure.
	}
	// An alert links here with the time from which events were missed.
	if linked, err := service.ParseTime("since", v.query("since")); err == nil {
		since = linked
	}
	types, err := v.service.EventTypes(v.ctx, v.caller)
	if err != nil {
		return fmt.Errorf("listing event types: %w", err)
	}
	fresh := url.Values{"since": {since.UTC().Format(inputTime)}, "which": {string(models.ReplayUndelivered)}}
	return render(v, "recover", recoverData{Endpoint: endpoint, Form: v.formOr(fresh), ExamplePattern: examplePattern(types)})
}

func (v *visit) startReplay() (err error) {
	submitted := v.posted()
	in := service.ReplayInput{Which: submitted.text("which")}
	if types := submitted.words("eventTypes"); len(types) > 0 {
		in.EventTypes = types
	}
	in.Since, err = submitted.time("since")
	if err != nil {
		return err
	}
	in.Until, err = submitted.time("until")
	if err != nil {
		return err
	}
	replay, err := v.service.StartReplay(v.ctx, v.caller, v.id(), in)
	if err != nil {
		return fmt.Errorf("starting the replay: %w", err)
	}
	return v.redirect(v.ownPath("replays", replay.ID.String()))
}

type replayData struct {
	*service.Replay
	// Endpoint is nil if it was deleted.
	Endpoint                              *service.Endpoint
	Succeeded, Failed, Waiting, Cancelled int
}

// Attempted counts the deliveries that have been tried at least once.
func (d replayData) Attempted() int { return d.Succeeded + d.Failed }

func (v *visit) replayPage() error {
	replay, err := v.service.Replay(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the replay: %w", err)
	}
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, replay.EndpointID)
	if err != nil && !hasCode(err, service.CodeNotFound) {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	counts := replay.Deliveries
	return render(v, "replay", replayData{
		Replay:    replay,
		Endpoint:  endpoint,
		Succeeded: counts[models.StatusSuccess],
		Waiting:   counts[models.StatusPending],
		Failed:    counts[models.StatusFailed] + counts[models.StatusExhausted],
		Cancelled: counts[models.StatusCancelled],
	})
}

func (v *visit) stopReplay() error {
	if err := v.service.StopReplay(v.ctx, v.caller, v.id()); err != nil {
		return fmt.Errorf("stopping the replay: %w", err)
	}
	return v.redirect(v.ownPath("replays", v.id().String()))
}
