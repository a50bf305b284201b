package portal

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/models"
)

type routeLog []string

func (l *routeLog) Answered(route string, _ int) { *l = append(*l, route) }

func TestOnlyThePortalsPathsAreTakenFromTheNextHandler(t *testing.T) {
	t.Parallel()
	var observed routeLog
	next := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	handler := New(Config{Observer: &observed, Log: slog.New(slog.DiscardHandler)}, next)
	for path, status := range map[string]int{
		"/": 302, "/portal": 303, "/portal/": 303, "/portal/sign-in": 200, "/portal/nowhere": 404, newAssets(Brand{}).path("base.css"): 200,
		"/portal/catalog": 404, "/portal/verify": 404, "/portal/sso": 404, "/portal/sso/callback": 404, "/portal/assets/none.css": 404, "/portal/orgs/private/endpoints": 401, "/portals": 418, "/notifications//events/": 418,
	} {
		recorder := httptest.NewRecorder()
		handler.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, path, nil))
		require.Equal(t, status, recorder.Code, path)
	}
	require.Contains(t, observed, "GET /portal/orgs/{org}/endpoints")
}

func TestAnOriginIsASchemeAndAHost(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]Origin{
		"HTTPS://App.Example.com/": "https://app.example.com", "http://localhost:3000": "http://localhost:3000",
		"https://*.example.com": "https://*.example.com",
	} {
		got, err := ParseOrigin(text)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for _, text := range []string{"", "*", "https://*", "example.com", "ftp://example.com", "https://example.com/app", "https://a.com; img-src *"} {
		_, err := ParseOrigin(text)
		require.ErrorContains(t, err, "is not an origin", text)
	}
}

func TestASignInReturnsOnlyToThePortal(t *testing.T) {
	t.Parallel()
	require.Equal(t, "/portal/orgs/1/deliveries?status=failed", returnPath("/portal/orgs/1/deliveries?status=failed"))
	for _, next := range []string{"", "//example.com", "https://example.com/portal/orgs/", `/portal/orgs/../../\example.com`, "/portal/orgs/%2e%2e/x"} {
		require.Equal(t, Prefix, returnPath(next), next)
	}
}

func TestEnteringTheWebUILeadsNowhereElse(t *testing.T) {
	t.Parallel()
	const page = "/temporal/namespaces/default/workflows/a%2Fb?tab=1"
	require.Equal(t, page, webUIReturnPath(page))
	for _, to := range []string{"", "/temporal", "/temporals", "//example.com", "https://example.com/temporal/", "/temporal/../x", "/temporal/%2e%2e/x"} {
		require.Equal(t, "/temporal/", webUIReturnPath(to), to)
	}
}

func TestACellNeverStartsAFormula(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1"} {
		require.Equal(t, "'"+text, textCell(text))
	}
	require.Equal(t, "a=b", textCell("a=b"))
	require.Empty(t, textCell(""))
}

func TestHighlightingChangesOnlyWhiteSpace(t *testing.T) {
	t.Parallel()
	joined := func(source string) string {
		var text strings.Builder
		for _, part := range highlight([]byte(source)) {
			text.WriteString(part.Text)
		}
		return text.String()
	}
	const source = `{"z":12345678901234567891,"a":[1.10,-1e308,null],"q\":":"<i>\ud800\\"}`
	require.Equal(t, source, strings.Join(strings.Fields(joined(source)), ""))
	require.Contains(t, highlight([]byte(source)), span{Class: "key", Text: `"q\":":`})

	deep := strings.Repeat("[", 5000) + strings.Repeat("]", 5000)
	require.Equal(t, deep, joined(deep))
	require.Equal(t, "not JSON", joined("not JSON"))
}

func TestTheChartStacksFailuresAndLeavesGaps(t *testing.T) {
	t.Parallel()
	start := time.Date(2026, 1, 5, 8, 0, 0, 0, time.UTC)
	c := newChart(&models.Stats{Series: []models.Bucket{
		{Start: start, Successes: 10, Failures: 5, MeanMS: 50}, {}, {Successes: 5, MeanMS: 100}, {Failures: 10, MeanMS: 25},
	}})
	require.Equal(t, []string{"20", "10", "0"}, c.AttemptTicks)
	require.Equal(t, bar{
		X:             3.75,
		Width:         17.5,
		SuccessY:      50,
		SuccessHeight: 50,
		FailureY:      25,
		FailureHeight: 25,
		Title:         "5 Jan 08:00 UTC: 10 attempts succeeded, 5 failed, mean 50 ms",
	}, c.Bars[0])
	require.Equal(t, "M12.50 50.00M62.50 0.00L87.50 75.00", c.Line)
	require.Equal(t, "50%", c.SuccessRate())
	require.Empty(t, newChart(&models.Stats{Series: make([]models.Bucket, 3)}).Bars)
}
