package docs

import (
	"html"
	"net/http"
	"net/http/cookiejar"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// openPortal loads the product's page as a user, and returns a browser that has followed its frame.
func (n *newcomer) openPortal(user string) testkit.API {
	n.t.Helper()
	page := testkit.NewAPI(n.t, n.standIns[documentedProduct], "").Get("/?user=" + user)
	require.Equal(n.t, "no-store", page.Header.Get("Cache-Control"))
	link := html.UnescapeString(captured(`<iframe src="(.*?)"`, page.Body)[0])

	jar, err := cookiejar.New(nil)
	require.NoError(n.t, err)
	browser := testkit.NewAPI(n.t, n.server.URL, "").Through(&http.Client{Jar: jar})
	framed := browser.Get(strings.TrimPrefix(link, n.server.URL))
	require.Contains(n.t, framed.Header.Get("Content-Security-Policy"), "frame-ancestors "+n.standIns[documentedProduct])
	return browser
}

func TestTheGuideAddsWebhooksToAProduct(t *testing.T) {
	t.Parallel()
	n := newNewcomer(t)
	page := read(t, "docs/add-webhooks.md")
	require.Contains(t, read(t, "docs/examples/backend/postrider.mjs"), captured("(?ms)^```js\n(.*?)^```", page)[0])
	require.NoError(t, os.CopyFS(n.dir, os.DirFS(filepath.Join(testkit.Root(t), "docs/examples/backend"))))
	n.follow(page)
	n.listener.AwaitOutput("Webhook-Id: evt_77")

	product := testkit.NewAPI(t, n.standIns[documentedProduct], "")
	product.Post("/invoices/inv_79/pay?user=cleo", "").Is(http.StatusOK)
	product.Post("/invoices/inv_78/pay?user=cleo", "").Is(http.StatusNotFound)
	product.Post("/invoices/inv_78/pay", "").Is(http.StatusOK)
	product.Post("/invoices/inv_78/pay", "").Is(http.StatusOK)
	customer := n.server.With("X-Org-Id", "cus_8841")
	customer.AwaitField("deliveries", "data.#.status", `["success","success"]`)
	n.listener.AwaitOutput("Webhook-Id: evt_inv_78_paid")
	require.NotContains(t, n.listener.Output(), "inv_79", "that is another customer's")

	registered := customer.Get("webhooks")
	endpoint := "/portal/orgs/" + registered.Text("data.0.org_id") + "/endpoints/" + registered.Text("data.0.id")
	require.Contains(t, n.openPortal("ada").Get(endpoint).Body, "Rotate")
	require.NotContains(t, n.openPortal("bob").Get(endpoint).Body, "Rotate")
	n.openPortal("cleo").Do(http.MethodGet, endpoint, "").Is(http.StatusNotFound)

	// The product must not claim a success that Postrider never heard of.
	n.server.Kill()
	product.Post("/invoices/inv_78/pay", "").Is(http.StatusInternalServerError)
}
