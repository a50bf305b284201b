package api

import (
	"net/http"
	"time"

	"github.com/google/uuid"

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
	Deliveries map[models.Status]int `json:"deliveries"`
	CreatedAt  time.Time             `json:"created_at"`
	FinishedAt *time.Time            `json:"finished_at"`
	WorkflowID string                `json:"workflow_id"`
}

func viewReplay(r *service.Replay) replayJSON {
	return replayJSON{
		ID: r.ID, EndpointID: r.EndpointID, Status: r.Status, Since: r.Since.UTC(), Until: utc(r.Until), EventTypes: r.EventTypes, Which: r.Which,
		Scanning: r.Scanning, Scanned: r.Scanned, Queued: r.Queued, Deliveries: r.Deliveries,
		CreatedAt: r.CreatedAt.UTC(), FinishedAt: utc(r.FinishedAt), WorkflowID: r.WorkflowID(),
	}
}

func (s *server) startReplay(c *call) error {
	f := c.body(maxBody)
	in := service.ReplayInput{
		Since: parsed(f, "since", service.ParseBound), Until: parsed(f, "until", service.ParseBound),
		EventTypes: orZero(f.eventTypes()), Which: orZero(f.text("which")),
	}
	if err := f.done(); err != nil {
		return err
	}
	return reply(c, http.StatusAccepted, viewReplay)(s.service.StartReplay(c.ctx, c.caller, c.id, in))
}

func (s *server) getReplay(c *call) error {
	return reply(c, http.StatusOK, viewReplay)(s.service.Replay(c.ctx, c.caller, c.id))
}

func (s *server) stopReplay(c *call) error {
	return c.noContent(s.service.StopReplay(c.ctx, c.caller, c.id))
}
