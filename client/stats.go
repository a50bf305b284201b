package client

import (
	"context"
	"time"

	"github.com/google/uuid"
)

// Stats describes an endpoint's health from Since up to Until. Deliveries counts deliveries; LatencyMS and Series
// are about attempts.
type Stats struct {
	Since      time.Time      `json:"since"`
	Until      time.Time      `json:"until"`
	Deliveries map[Status]int `json:"deliveries"`
	LatencyMS  Percentiles    `json:"latency_ms"`
	// StepSeconds is the length of each bucket in Series.
	StepSeconds int      `json:"step_seconds"`
	Series      []Bucket `json:"series"`
}

// Percentiles sums up the durations of attempts.
type Percentiles struct {
	P50 int64 `json:"p50"`
	P95 int64 `json:"p95"`
	P99 int64 `json:"p99"`
}

// Bucket counts the attempts in one interval.
type Bucket struct {
	Start     time.Time `json:"start"`
	Successes int       `json:"successes"`
	Failures  int       `json:"failures"`
	MeanMS    int64     `json:"mean_ms"`
}

// EndpointStats describes an endpoint. A zero until is now, and a zero since is 24 hours before until.
func (c *Client) EndpointStats(ctx context.Context, id uuid.UUID, since, until time.Time) (Stats, error) {
	return c.EndpointStatsByRef(ctx, RefTo(id), since, until)
}

// EndpointStatsByRef is [Client.EndpointStats] by own id or UUID.
func (c *Client) EndpointStatsByRef(ctx context.Context, endpoint Ref, since, until time.Time) (Stats, error) {
	return get[Stats](ctx, c, endpointRoute(endpoint).then("/stats"), timeRange(since, until))
}
