package native

import (
	"fmt"
	"net/http"
	"time"

	"github.com/postrider-dev/postrider/api/internal/rest"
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
	series := rest.ViewAll(s.Series, func(b models.Bucket) bucketJSON { return bucketJSON(b) })
	return statsJSON{
		Since:       s.Since,
		Until:       s.Until,
		Deliveries:  s.Deliveries,
		LatencyMS:   latencyJSON(s.Latency),
		StepSeconds: int(s.Step.Seconds()),
		Series:      series,
	}
}

func getStats(c *rest.Call) error {
	q := c.ReadQuery()
	since, until := q.TimeRange()
	if err := q.Done(); err != nil {
		return err
	}
	stats, err := c.Service.Stats(c.Ctx, c.Caller, c.ID, since, until)
	if err != nil {
		return fmt.Errorf("reading the endpoint's statistics: %w", err)
	}
	return rest.Respond(c, http.StatusOK, viewStats(stats))
}
