package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type replayJSON struct {
	ID         uuid.UUID             `json:"id"`
	EndpointID uuid.UUID             `json:"endpoint_id"`
	Status     models.ReplayStatus   `json:"status"`
	Since      time.Time             `json:"since"`
	Until      *time.Time            `json:"until"`
	EventTypes []string              `json:"eventTypes"`
	Which      models.ReplayWhich    `json:"which"`
	Scanning   bool                  `json:"scanning"`
	Scanned    int                   `json:"scanned"`
	Queued     int                   `json:"queued"`
	Erased     int                   `json:"erased"`
	Deliveries map[models.Status]int `json:"deliveries"`
	CreatedAt  time.Time             `json:"created_at"`
	FinishedAt *time.Time            `json:"finished_at"`
	WorkflowID string                `json:"workflow_id"`
}

func viewReplay(r *service.Replay) replayJSON {
	return replayJSON{
		ID:         r.ID,
		EndpointID: r.EndpointID,
		Status:     r.Status,
		Since:      r.Since.UTC(),
		Until:      rest.UTC(r.Until),
		EventTypes: r.EventTypes,
		Which:      r.Which,
		Scanning:   r.Scanning,
		Scanned:    r.Scanned,
		Queued:     r.Queued,
		Erased:     r.Erased,
		Deliveries: r.Deliveries,
		CreatedAt:  r.CreatedAt.UTC(),
		FinishedAt: rest.UTC(r.FinishedAt),
		WorkflowID: r.WorkflowID(),
	}
}

func startReplay(c *rest.Call) error {
	f := c.ReadBody(rest.MaxBodyBytes)
	in := service.ReplayInput{
		Since:      rest.Parsed(f, "since", service.ParseBound),
		Until:      rest.Parsed(f, "until", service.ParseBound),
		EventTypes: rest.OrZero(readEventTypes(f)),
		Which:      rest.OrZero(f.Text("which")),
	}
	if err := f.Done(); err != nil {
		return err
	}
	replay, err := c.Service.StartReplay(c.Ctx, c.Caller, c.ID, in)
	if err != nil {
		return fmt.Errorf("starting the replay: %w", err)
	}
	return rest.Respond(c, http.StatusAccepted, viewReplay(replay))
}

func getReplay(c *rest.Call) error {
	replay, err := c.Service.Replay(c.Ctx, c.Caller, c.ID)
	if err != nil {
		return fmt.Errorf("reading the replay: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewReplay(replay))
}

func stopReplay(c *rest.Call) error {
	if err := c.Service.StopReplay(c.Ctx, c.Caller, c.ID); err != nil {
		return fmt.Errorf("stopping the replay: %w", err)
	}
	c.Status(http.StatusNoContent)
	return nil
}
