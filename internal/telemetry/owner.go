package telemetry

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// NewTemporalMetrics returns the metrics of a process that runs Temporal alone. It counts no events or attempts.
func NewTemporalMetrics() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	requests := prometheus.CounterOpts{Name: "postrider_http_requests_total", Help: "API requests, by route and status code."}
	return &Metrics{registry: registry, requests: promauto.With(registry).NewCounterVec(requests, []string{"route", "code"})}
}

// WatchOwner adds the metric of a process that runs the embedded Temporal, or stands by to. Call it once.
func (m *Metrics) WatchOwner(owns func() bool) {
	options := prometheus.GaugeOpts{Name: "postrider_temporal_owner", Help: "Whether this process runs the embedded Temporal and holds its lock."}
	promauto.With(m.registry).NewGaugeFunc(options, func() float64 { return flag(owns()) })
}
