package portal

import (
	"net/url"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type recoverData struct {
	Endpoint *service.Endpoint
	Form     form
}

func (v *visit) recoverPage() error {
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	since := time.Now().Add(-24 * time.Hour)
	if failing := endpoint.FailingSince; failing != nil && failing.Before(since) {
		since = failing.Add(-time.Hour) // an event is older than its first failure
	}
	fresh := url.Values{"since": {since.UTC().Format(inputTime)}, "which": {string(models.ReplayUndelivered)}}
	return render(v, "recover", recoverData{endpoint, v.formOr(fresh)})
}

func (v *visit) startReplay() (err error) {
	typed := v.posted()
	in := service.ReplayInput{Which: typed.text("which")}
	if types := typed.words("eventTypes"); len(types) > 0 {
		in.EventTypes = types
	}
	if in.Since, err = typed.time("since"); err != nil {
		return err
	}
	if in.Until, err = typed.time("until"); err != nil {
		return err
	}
	replay, err := v.service.StartReplay(v.ctx, v.caller, v.id(), in)
	if err != nil {
		return err
	}
	return v.redirect(v.path("replays", replay.ID.String()))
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
		return err
	}
	endpoint, err := v.service.Endpoint(v.ctx, v.caller, replay.EndpointID)
	if err != nil && !refused(err, service.CodeNotFound) {
		return err
	}
	counts := replay.Deliveries
	return render(v, "replay", replayData{
		Replay: replay, Endpoint: endpoint, Succeeded: counts[models.StatusSuccess], Waiting: counts[models.StatusPending],
		Failed: counts[models.StatusFailed] + counts[models.StatusExhausted], Cancelled: counts[models.StatusCancelled],
	})
}

func (v *visit) stopReplay() error {
	if err := v.service.StopReplay(v.ctx, v.caller, v.id()); err != nil {
		return err
	}
	return v.redirect(v.path("replays", v.id().String()))
}
