package portal

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestACustomerSetsItsAlertAddressesAndIsToldIfNoMailGoesOut(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	customer := s.enter("")
	require.NotContains(t, customer.read("/endpoints"), "Alerts")
	save := func(text string) url.Values { return url.Values{"alert_emails": {text}} }
	const shown = `name="alert_emails"[^>]*>\n([^<]*)`

	page := customer.submit("/alerts", save(" ops@example.com,\r\nbooks@example.com\r\n")).Is(http.StatusOK)
	require.Equal(t, "ops@example.com\nbooks@example.com", find(t, page, shown))
	require.Contains(t, textOf(page), "no alerts go out")
	require.Contains(t, customer.read("/endpoints"), "Alerts")

	refused := customer.submit("/alerts", save("ops@example.com\nnobody")).Is(http.StatusUnprocessableEntity)
	require.Equal(t, "ops@example.com\nnobody", find(t, refused, shown))
	require.Contains(t, s.enter(`{"read_only":true}`).read("/alerts"), "E-mail addresses ops@example.com books@example.com")

	require.Empty(t, find(t, customer.submit("/alerts", save("")).Is(http.StatusOK), shown))
}

func TestAnAlertsLinkKeepsItsTimeThroughSigningIn(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	customer := s.enter("")
	link := customer.home + "/endpoints/" + s.Register(rig.Nowhere).ID + "/recover?since=2026-01-02T15:04:00Z"
	require.Equal(t, link, find(t, s.anyone.Do(http.MethodGet, link, "").Is(http.StatusUnauthorized), `name="next" value="([^"]*)"`))
	require.Equal(t, "2026-01-02T15:04", find(t, customer.Get(link), `name="since"[^>]*value="([^"]*)"`))
}
