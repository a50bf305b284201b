// Package telemetry owns the set-up of logs, metrics and traces.
package telemetry

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/postrider-dev/postrider/internal/queue"
)

// Metrics is a process's Prometheus metrics. Every label takes a fixed set of values.
type Metrics struct {
	registry                     *prometheus.Registry
	accepted, attempts, requests *prometheus.CounterVec
	duration, delay              prometheus.Histogram
}

// NewMetrics returns the metrics. The database and its queue are asked at each scrape.
func NewMetrics(pingDatabase func(context.Context) error, deliveries *queue.Queue) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	registry.MustRegister(upCollector{databaseDesc, pingDatabase}, overdueCollector{deliveries})
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets ...float64) prometheus.Histogram {
		return promauto.With(registry).NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
	}
	m := &Metrics{
		registry: registry,
		accepted: counter("postrider_events_accepted_total", "Events that got 202, by what became of them.", "result"),
		attempts: counter("postrider_attempts_total", "Attempts, by outcome.", "outcome"),
		requests: counter("postrider_http_requests_total", "API requests, by route and status code.", "route", "code"),
		duration: histogram("postrider_attempt_duration_seconds", "How long attempts took.", .005, .025, .1, .25, .5, 1, 2.5, 5, 10, 30),
		delay: histogram("postrider_first_attempt_delay_seconds", "From when a delivery was due to its first attempt.",
			.005, .01, .025, .1, .5, 1, 5, 30, 300, 3600),
	}
	// A counter that starts at 0 lets rate() see its first increase.
	m.accepted.WithLabelValues("routed")
	m.attempts.WithLabelValues("success")
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Accepted counts an event.
func (m *Metrics) Accepted(result string) { m.accepted.WithLabelValues(result).Inc() }

// Attempted counts an attempt. delay is 0 for all but first attempts.
func (m *Metrics) Attempted(outcome string, took, delay time.Duration) {
	m.attempts.WithLabelValues(outcome).Inc()
	m.duration.Observe(took.Seconds())
	if delay > 0 {
		m.delay.Observe(delay.Seconds())
	}
}

// Answered counts a request. route is a pattern, never a path.
func (m *Metrics) Answered(route string, code int) {
	m.requests.WithLabelValues(route, strconv.Itoa(code)).Inc()
}
