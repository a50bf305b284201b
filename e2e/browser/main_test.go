// Package browser tests the portal and the Temporal Web UI of the built binary, over HTTP and in headless Chromium.
package browser

import (
	"net/http"
	"testing"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func portalLink(owner testkit.API) string {
	return owner.Post("portal-links", "").Is(http.StatusCreated).Text("url")
}

func refusing(t *testing.T, status int, body string) *testkit.Receiver {
	t.Helper()
	receiver := testkit.NewReceiver(t, status)
	receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) { http.Error(w, body, status) })
	return receiver
}

func inOrg(org string) string { return `"org_id":"` + org + `"` }
