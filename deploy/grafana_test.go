package deploy

import (
	"encoding/json"
	"math"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
)

const dashboardFile = "grafana/dashboard.json"

type panelQuery struct {
	Expr         string `json:"expr"`
	LegendFormat string `json:"legendFormat"`
}

func dashboardQueries(t *testing.T) (queries []panelQuery) {
	t.Helper()
	var dashboard struct {
		Panels []struct {
			Type    string       `json:"type"`
			Title   string       `json:"title"`
			Targets []panelQuery `json:"targets"`
		} `json:"panels"`
	}
	require.NoError(t, json.Unmarshal([]byte(read(t, dashboardFile)), &dashboard))
	for _, panel := range dashboard.Panels {
		require.Equal(t, panel.Type == "row", len(panel.Targets) == 0, panel.Title)
		queries = append(queries, panel.Targets...)
	}
	require.NotEmpty(t, queries)
	return queries
}

var legendLabel = regexp.MustCompile(`\{\{(\w+)\}\}`)

// hasData reports whether the query returns a number, with the labels that its legend shows.
func (q panelQuery) hasData(prometheus testkit.API) bool {
	expr := strings.NewReplacer("$job", "postrider", "$__rate_interval", "5m").Replace(q.Expr)
	response := prometheus.Get("/api/v1/query?query=" + url.QueryEscape(expr))
	return slices.ContainsFunc(response.Get("data.result").Array(), func(series gjson.Result) bool {
		for _, label := range legendLabel.FindAllStringSubmatch(q.LegendFormat, -1) {
			if !series.Get("metric." + label[1]).Exists() {
				return false
			}
		}
		return !math.IsNaN(series.Get("value.1").Float())
	})
}

func TestEveryPanelHasDataFromARealScrape(t *testing.T) {
	t.Parallel()
	metrics := testkit.FreeAddress(t)
	prometheus := testkit.NewPrometheus(t, "postrider", metrics)
	broker := natstest.New(t, nil)
	broker.NewStream("shop")
	server := testkit.Serve(t, "--metrics-listen", metrics, "--retry-schedule", "1s",
		"--smtp-url", "smtp://"+testkit.NewMailpit(t).Address(), "--smtp-from", "webhooks@example.com",
		"--outbox-url", platform.OnPostgres(t, testkit.Database(t)).URL, "--ingest", broker.URL("shop.events"))
	server.Register(testkit.NewReceiver(t, http.StatusOK).URL)
	server.Register(testkit.NewReceiver(t, http.StatusInternalServerError).URL)

	empty := dashboardQueries(t)
	defer func() { assert.Empty(t, empty, "these queries return no data") }()
	// A rate needs work between two scrapes.
	work := time.NewTicker(time.Second)
	defer work.Stop()
	testkit.Await(t, "every query to return data", func() bool {
		<-work.C
		server.Publish(`{}`)
		empty = slices.DeleteFunc(empty, func(query panelQuery) bool { return query.hasData(prometheus) })
		return len(empty) == 0
	})

	variable := gjson.Get(read(t, dashboardFile), `templating.list.#(name=="job").query`).String()
	metric := captured(t, `^label_values\((\w+), job\)$`, variable)[0]
	assert.Equal(t, "postrider", prometheus.Get("/api/v1/label/job/values?match[]="+metric).Text("data.0"))
}
