package api

import (
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/models"
)

type statsJSON struct {
	Since       time.Time             `json:"since"`
	Until       time.Time             `json:"until"`
	Deliveries  map[models.Status]int `json:"deliveries"`
	LatencyMS   latencyJSON           `json:"latency_ms"`
	StepSeconds int                   `json:"step_seconds"`
	Series      []bucketJSON          `json:"series"`
}

type latencyJSON struct {
	P50 int64 `json:"p50"`
	P95 int64 `json:"p95"`
	P99 int64 `json:"p99"`
}

type bucketJSON struct {
	Start     time.Time `json:"start"`
	Successes int       `json:"successes"`
	Failures  int       `json:"failures"`
	MeanMS    int64     `json:"mean_ms"`
}

func viewStats(s *models.Stats) statsJSON {
	series := viewAll(s.Series, func(b models.Bucket) bucketJSON { return bucketJSON(b) })
	return statsJSON{s.Since, s.Until, s.Deliveries, latencyJSON(s.Latency), int(s.Step.Seconds()), series}
}

func (s *server) getStats(c *call) error {
	q := c.query()
	since, until := q.span()
	if err := q.done(); err != nil {
		return err
	}
	return reply(c, http.StatusOK, viewStats)(s.service.Stats(c.ctx, c.caller, c.id, since, until))
}
