package telemetry

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/postrider-dev/postrider/internal/relay"
)

// WatchOutbox adds the metrics of a relay's table, which is read at each scrape. Call it once for each relay.
func (m *Metrics) WatchOutbox(r *relay.Relay) {
	desc := func(name, help string) *prometheus.Desc {
		return prometheus.NewDesc(name, help, nil, prometheus.Labels{"outbox": r.Name()})
	}
	m.registry.MustRegister(outboxCollector{
		relay:   r,
		up:      desc("postrider_outbox_up", "Whether the outbox could be read and written during this scrape."),
		waiting: desc("postrider_outbox_waiting_rows", "Rows that wait in the outbox, up to 10,000."),
		refused: desc("postrider_outbox_refused_rows", "Rows in the outbox that have an error, up to 10,000."),
		oldest:  desc("postrider_outbox_oldest_row_seconds", "The age of the oldest row that waits in the outbox."),
	})
}

type outboxCollector struct {
	relay                        *relay.Relay
	up, waiting, refused, oldest *prometheus.Desc
}

func (c outboxCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- c.up
	descs <- c.waiting
	descs <- c.refused
	descs <- c.oldest
}

func (c outboxCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	status, err := c.relay.Status(ctx)
	metrics <- prometheus.MustNewConstMetric(c.up, prometheus.GaugeValue, flag(err == nil))
	if err != nil {
		return // a missing series is truer than a zero
	}
	metrics <- prometheus.MustNewConstMetric(c.waiting, prometheus.GaugeValue, float64(status.Waiting))
	metrics <- prometheus.MustNewConstMetric(c.refused, prometheus.GaugeValue, float64(status.Refused))
	metrics <- prometheus.MustNewConstMetric(c.oldest, prometheus.GaugeValue, status.Oldest.Seconds())
}
