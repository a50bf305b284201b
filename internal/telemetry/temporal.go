package telemetry

import (
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.temporal.io/sdk/client"
)

// sdkLabels are the SDK's tags that become labels. The others are the same throughout a process, or unbounded.
var sdkLabels = [...]string{"operation", "status_code", "workflow_type", "activity_type", "worker_type", "poller_type", "failure_reason"}

type sdkLabelValues [len(sdkLabels)]string

// maxSDKSeries bounds each kind of metric, since anyone can put workflows of other types on our task queue.
const maxSDKSeries = 500

var sdkBuckets = []float64{.005, .025, .1, .5, 2.5, 10, 60}

// TemporalSDK returns the handler through which Temporal's SDK adds its metrics to these. Call it once.
func (m *Metrics) TemporalSDK() client.MetricsHandler {
	const help = "A metric of Temporal's Go SDK."
	return sdkHandler{sdkFamilies: &sdkFamilies{
		counters: newFamilies(m.registry, func(name string) vector[prometheus.Counter] {
			return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name + "_total", Help: help}, sdkLabels[:])
		}),
		gauges: newFamilies(m.registry, func(name string) vector[prometheus.Gauge] {
			return prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, sdkLabels[:])
		}),
		timers: newFamilies(m.registry, func(name string) vector[prometheus.Observer] {
			return prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: name + "_seconds", Help: help, Buckets: sdkBuckets}, sdkLabels[:])
		}),
	}}
}

type sdkFamilies struct {
	counters *families[prometheus.Counter]
	gauges   *families[prometheus.Gauge]
	timers   *families[prometheus.Observer]
}

type sdkHandler struct {
	*sdkFamilies
	values sdkLabelValues
}

func (h sdkHandler) WithTags(tags map[string]string) client.MetricsHandler {
	for i, label := range sdkLabels {
		if value, ok := tags[label]; ok {
			h.values[i] = value
		}
	}
	return h
}

func (h sdkHandler) Counter(name string) client.MetricsCounter {
	if counter, ok := h.counters.get(name, h.values); ok {
		return sdkCounter{counter}
	}
	return client.MetricsNopHandler.Counter(name)
}

func (h sdkHandler) Gauge(name string) client.MetricsGauge {
	if gauge, ok := h.gauges.get(name, h.values); ok {
		return sdkGauge{gauge}
	}
	return client.MetricsNopHandler.Gauge(name)
}

func (h sdkHandler) Timer(name string) client.MetricsTimer {
	if histogram, ok := h.timers.get(name, h.values); ok {
		return sdkTimer{histogram}
	}
	return client.MetricsNopHandler.Timer(name)
}

type (
	sdkCounter struct{ counter prometheus.Counter }
	sdkGauge   struct{ gauge prometheus.Gauge }
	sdkTimer   struct{ histogram prometheus.Observer }
)

func (c sdkCounter) Inc(by int64)            { c.counter.Add(float64(by)) }
func (g sdkGauge) Update(value float64)      { g.gauge.Set(value) }
func (t sdkTimer) Record(took time.Duration) { t.histogram.Observe(took.Seconds()) }

type vector[M any] interface {
	prometheus.Collector
	GetMetricWithLabelValues(values ...string) (M, error)
}

type seriesKey struct {
	name   string
	values sdkLabelValues
}

// families makes the metrics of one kind as the SDK first asks for them.
type families[M any] struct {
	registry  *prometheus.Registry
	newVector func(name string) vector[M]

	mu      sync.Mutex
	vectors map[string]vector[M]
	series  map[seriesKey]M
}

func newFamilies[M any](registry *prometheus.Registry, newVector func(string) vector[M]) *families[M] {
	return &families[M]{registry: registry, newVector: newVector, vectors: map[string]vector[M]{}, series: map[seriesKey]M{}}
}

// get reports false for a series beyond the bound, and for one that Prometheus does not take.
func (f *families[M]) get(name string, values sdkLabelValues) (metric M, ok bool) {
	key := seriesKey{name: name, values: values}
	f.mu.Lock()
	defer f.mu.Unlock()
	metric, ok = f.series[key]
	if ok || len(f.series) >= maxSDKSeries {
		return metric, ok
	}
	if f.vectors[name] == nil {
		made := f.newVector(name)
		if err := f.registry.Register(made); err != nil {
			return metric, false
		}
		f.vectors[name] = made
	}
	metric, err := f.vectors[name].GetMetricWithLabelValues(values[:]...)
	if err != nil {
		return metric, false
	}
	f.series[key] = metric
	return metric, true
}
