package telemetry

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/store"
)

// WatchSources adds the metrics of taking in from brokers. Call it at most once.
func (m *Metrics) WatchSources(records *store.Store, consumers []*source.Consumer) {
	m.registry.MustRegister(sourceCollector{
		records: records, consumers: consumers,
		up: prometheus.NewDesc("postrider_source_up", "Whether this worker is taking in from a broker.", []string{"source"}, nil),
		messages: prometheus.NewDesc("postrider_source_messages_total",
			"Messages taken in from a broker, by result: accepted or bad.", []string{"source", "result"}, nil),
		bad: prometheus.NewDesc("postrider_bad_messages", "Messages of brokers that could not be published and are kept, up to 10,000.", nil, nil),
	})
}

type sourceCollector struct {
	records           *store.Store
	consumers         []*source.Consumer
	up, messages, bad *prometheus.Desc
}

func (c sourceCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- c.up
	descs <- c.messages
	descs <- c.bad
}

func (c sourceCollector) Collect(metrics chan<- prometheus.Metric) {
	for _, consumer := range c.consumers {
		accepted, bad := consumer.Counts()
		metrics <- prometheus.MustNewConstMetric(c.up, prometheus.GaugeValue, flag(!consumer.Failing()), consumer.Name())
		metrics <- prometheus.MustNewConstMetric(c.messages, prometheus.CounterValue, float64(accepted), consumer.Name(), "accepted")
		metrics <- prometheus.MustNewConstMetric(c.messages, prometheus.CounterValue, float64(bad), consumer.Name(), "bad")
	}
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	kept, err := store.CountBadMessages(c.records.DB().Read(ctx))
	if err != nil {
		return // a missing series is truer than a zero
	}
	metrics <- prometheus.MustNewConstMetric(c.bad, prometheus.GaugeValue, float64(kept))
}
