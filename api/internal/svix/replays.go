package svix

import (
	"cmp"
	"fmt"
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type taskJSON struct {
	ID        string    `json:"id"`
	Status    string    `json:"status"`
	Task      string    `json:"task"`
	UpdatedAt time.Time `json:"updatedAt"`
}

var taskStatuses = map[models.ReplayStatus]string{
	models.ReplayRunning:   "running",
	models.ReplayCompleted: "finished",
	models.ReplayCancelled: "failed",
}

func recoverMessages(c *rest.Call) (service.Response, error) {
	return startReplay(c, "endpoint.recover", service.ReplayInput{Which: string(models.ReplayUndelivered)})
}

func replayMissing(c *rest.Call) (service.Response, error) {
	return startReplay(c, "endpoint.replay", service.ReplayInput{Which: string(models.ReplayUnsent)})
}

func bulkReplay(c *rest.Call) (service.Response, error) {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := service.ReplayInput{Which: string(models.ReplaySent), EventTypes: rest.OrZero(readList(f, "eventTypes"))}
	refuse(f, "is not supported; a replay selects by time and eventTypes, and recover by failure", "channel", "tag", "status", "statusCodeClass")
	if err := f.Err(); err != nil {
		return service.Response{}, err
	}
	return startReplay(c, "endpoint.bulk-replay", in)
}

// startReplay adds the body's range of time to in. Any field that has not been read may be a filter, and is refused.
func startReplay(c *rest.Call, task string, in service.ReplayInput) (service.Response, error) {
	endpoint, err := pathEndpoint(c)
	if err != nil {
		return service.Response{}, err
	}
	f := c.ReadBody(rest.MaxBodyBytes)
	in.Since = f.Time("since")
	in.Until = f.Time("until")
	if err := f.Done(); err != nil {
		return service.Response{}, err
	}
	replay, err := c.Service.StartReplay(c.Ctx, c.Caller, endpoint.ID, in)
	if err != nil {
		return service.Response{}, fmt.Errorf("starting the replay: %w", err)
	}
	return reply(http.StatusAccepted, taskJSON{
		ID:        taskIDs.format(replay.ID),
		Status:    taskStatuses[replay.Status],
		Task:      task,
		UpdatedAt: cmp.Or(replay.FinishedAt, &replay.CreatedAt).UTC(),
	})
}
