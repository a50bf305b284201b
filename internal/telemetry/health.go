package telemetry

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/queue"
)

// scrapeTimeout bounds each collector that asks a server. They run side by side.
const scrapeTimeout = 3 * time.Second

var (
	databaseDesc = prometheus.NewDesc("postrider_database_up", "Whether the database could be written during this scrape.", nil, nil)
	temporalDesc = prometheus.NewDesc("postrider_temporal_up", "Whether Temporal responded to this scrape, and takes this process's calls.", nil, nil)
	oldestDesc   = prometheus.NewDesc("postrider_oldest_waiting_delivery_seconds", "How long the oldest first attempt or retry has been due.", nil, nil)
	overdueDesc  = prometheus.NewDesc("postrider_overdue_seconds", "How long the oldest work of each kind has been due.", []string{"kind"}, nil)
	stalledDesc  = prometheus.NewDesc("postrider_loop_stalled", "Whether a background loop has stopped advancing.", []string{"loop"}, nil)
	failuresDesc = prometheus.NewDesc("postrider_loop_failures_total", "Rounds of a background loop in which something failed.", []string{"loop"}, nil)
)

// Watch adds the metrics of a process's loops, and of its connection to Temporal. Call it once.
func (m *Metrics) Watch(monitor *background.Monitor, checkTemporal func(context.Context) error) {
	m.registry.MustRegister(loopCollector{monitor}, upCollector{temporalDesc, checkTemporal})
}

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// upCollector reports whether a check passes.
type upCollector struct {
	desc  *prometheus.Desc
	check func(context.Context) error
}

func (c upCollector) Describe(descs chan<- *prometheus.Desc) { descs <- c.desc }

func (c upCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	err := c.check(ctx)
	metrics <- prometheus.MustNewConstMetric(c.desc, prometheus.GaugeValue, flag(err == nil))
}

// overdueCollector reads the database, so every process reports the whole installation, even one with no worker left.
type overdueCollector struct{ queue *queue.Queue }

func (overdueCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- oldestDesc
	descs <- overdueDesc
}

func (c overdueCollector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	overdue, err := c.queue.OverdueWork(ctx)
	if err != nil {
		return // a missing series is truer than a zero
	}
	for _, work := range overdue {
		metrics <- prometheus.MustNewConstMetric(overdueDesc, prometheus.GaugeValue, work.Oldest.Seconds(), string(work.Kind))
	}
	metrics <- prometheus.MustNewConstMetric(oldestDesc, prometheus.GaugeValue, queue.LongestWait(overdue).Seconds())
}

type loopCollector struct{ monitor *background.Monitor }

func (loopCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- stalledDesc
	descs <- failuresDesc
}

func (c loopCollector) Collect(metrics chan<- prometheus.Metric) {
	for _, loop := range c.monitor.Loops() {
		metrics <- prometheus.MustNewConstMetric(stalledDesc, prometheus.GaugeValue, flag(loop.Stalled), loop.Name)
		metrics <- prometheus.MustNewConstMetric(failuresDesc, prometheus.CounterValue, float64(loop.Failures), loop.Name)
	}
}
