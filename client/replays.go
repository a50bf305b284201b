package client

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// ReplayWhich selects the events of a replay.
type ReplayWhich string

// The selections of a replay.
const (
	ReplayUndelivered ReplayWhich = "undelivered"
	ReplayAll         ReplayWhich = "all"
	// ReplaySent selects the events that have had a delivery to the endpoint, and ReplayUnsent those that have not.
	ReplaySent   ReplayWhich = "sent"
	ReplayUnsent ReplayWhich = "unsent"
)

// ReplayStatus is the state of a replay.
type ReplayStatus string

// The statuses of a replay. A completed one has attempted each delivery, which may have failed.
const (
	ReplayRunning   ReplayStatus = "running"
	ReplayCompleted ReplayStatus = "completed"
	ReplayCancelled ReplayStatus = "cancelled"
)

// ReplayParams chooses the events to send again. Only Since is required.
type ReplayParams struct {
	Since      time.Time `json:"since,omitzero"`
	Until      time.Time `json:"until,omitzero"`
	EventTypes []string  `json:"eventTypes,omitempty"`
	// Which defaults to [ReplayUndelivered].
	Which ReplayWhich `json:"which,omitzero"`
}

// Replay sends past events to one endpoint again.
type Replay struct {
	ID         uuid.UUID    `json:"id"`
	EndpointID uuid.UUID    `json:"endpoint_id"`
	Status     ReplayStatus `json:"status"`
	ReplayParams
	// Scanning is true while there are events left to look at, so that Queued may grow.
	Scanning bool `json:"scanning"`
	// Scanned counts the events looked at, and Queued the deliveries made for them.
	Scanned int `json:"scanned"`
	Queued  int `json:"queued"`
	// Erased counts the events that were left out because their data is erased.
	Erased     int            `json:"erased,omitzero"`
	Deliveries map[Status]int `json:"deliveries"`
	CreatedAt  time.Time      `json:"created_at"`
	FinishedAt time.Time      `json:"finished_at,omitzero"`
	WorkflowID string         `json:"workflow_id"`
}

// StartReplay starts a replay, or returns the same one if it is running already.
func (c *Client) StartReplay(ctx context.Context, endpointID uuid.UUID, params ReplayParams) (Replay, error) {
	return c.StartReplayByRef(ctx, RefTo(endpointID), params)
}

// StartReplayByRef is [Client.StartReplay] by own id or UUID.
func (c *Client) StartReplayByRef(ctx context.Context, endpoint Ref, params ReplayParams) (Replay, error) {
	return send[Replay](ctx, c, http.MethodPost, endpointRoute(endpoint).then("/replay"), params)
}

// Replay returns a replay's progress.
func (c *Client) Replay(ctx context.Context, id uuid.UUID) (Replay, error) {
	return get[Replay](ctx, c, record("/replays", RefTo(id)), nil)
}

// StopReplay ends a replay and cancels those of its deliveries that have not been attempted.
func (c *Client) StopReplay(ctx context.Context, id uuid.UUID) error {
	return c.delete(ctx, record("/replays", RefTo(id)))
}
