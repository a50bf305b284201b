package delivery

import (
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

// Request asks for the attempt at a step of a delivery's schedule or, if Manual names a request for a retry, for an extra one.
type Request struct {
	DeliveryID uuid.UUID
	Step       int
	Manual     string
}

func (r Request) trigger() models.Trigger {
	if r.Manual != "" {
		return models.TriggerManual
	}
	return models.TriggerScheduled
}

func (r Request) key() models.AttemptKey {
	if r.Manual != "" {
		return models.ManualKey(r.Manual)
	}
	return models.ScheduledKey(r.Step)
}

// Attempt is an attempt that has been made: what was asked for, and its result.
type Attempt struct {
	Request
	destination.Result
	ID         uuid.UUID
	EndpointID uuid.UUID
	// orgID is for the log, and is known only in the process that made the attempt.
	orgID uuid.UUID
	// BatchID is set if a batch workflow made the attempt.
	BatchID *uuid.UUID
	// URL is where it went. If it is empty, the record takes the endpoint's.
	URL string
	At  time.Time
	// Recorded is false if the database stayed unavailable after sending. The caller must then pass the attempt to Record.
	Recorded bool
}

// Succeeded reports whether the destination took the delivery.
func (a *Attempt) Succeeded() bool { return a.Outcome == egress.OutcomeSuccess }

// row is the attempt as it is stored, still without its number and with its whole URL.
func (a *Attempt) row() models.Attempt {
	row := models.Attempt{
		ID: a.ID, DeliveryID: a.DeliveryID, EndpointID: a.EndpointID, Key: a.key(), Trigger: a.trigger(), URL: a.URL,
		ResponseBody: a.Body, Error: a.Message, DurationMS: a.Duration.Milliseconds(), AttemptedAt: a.At, Success: a.Succeeded(),
	}
	if a.StatusCode != 0 {
		row.StatusCode = new(a.StatusCode)
	}
	return row
}
