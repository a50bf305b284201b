package testkit

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAMetricIsTheSumOfTheSeriesWithTheLabels(t *testing.T) {
	t.Parallel()
	server := NewReceiver(t, http.StatusOK)
	server.Handle(func(w http.ResponseWriter, _ Request) {
		fmt.Fprint(w, "# TYPE up gauge\nup 1\nup_since 5\n", `sent{a="x y",b="1"} 2`+"\n", `sent{a="z",b="1"} 1e+01`+"\n")
	})
	api := NewAPI(t, server.URL, "")
	require.EqualValues(t, 1, api.Metric("up"))
	require.EqualValues(t, 12, api.Metric("sent", `b="1"`))
	require.EqualValues(t, 2, api.Metric("sent", `b="1"`, `a="x y"`))
	_, found := api.LookupMetric("sent", `b="2"`)
	require.False(t, found)
}
