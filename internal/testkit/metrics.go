package testkit

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"
)

// Metric returns a metric's value at /metrics, and requires that it is there. It is the sum of
// the series that have all of labels, each written as `outcome="status"`.
func (a API) Metric(name string, labels ...string) float64 {
	a.t.Helper()
	value, found := a.LookupMetric(name, labels...)
	require.True(a.t, found, "/metrics has no %s %v", name, labels)
	return value
}

// LookupMetric is Metric for one that may be absent, as a counter is before its first use.
func (a API) LookupMetric(name string, labels ...string) (sum float64, found bool) {
	a.t.Helper()
	for line := range strings.Lines(a.Get("/metrics").Body) {
		if !strings.HasPrefix(line, name+" ") && !strings.HasPrefix(line, name+"{") {
			continue
		}
		lacks := func(label string) bool {
			return !strings.Contains(line, "{"+label) && !strings.Contains(line, ","+label)
		}
		if slices.ContainsFunc(labels, lacks) {
			continue
		}
		fields := strings.Fields(line)
		value, err := strconv.ParseFloat(fields[len(fields)-1], 64)
		require.NoError(a.t, err, line)
		sum += value
		found = true
	}
	return sum, found
}
