package browser

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestAnAdminAddsACustomerToABrandedPortalAndSendsItsHeldEvent(t *testing.T) {
	logo := filepath.Join(t.TempDir(), "logo.svg")
	require.NoError(t, os.WriteFile(logo, []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20"/>`), 0o600))
	b := launch(t)
	server := testkit.Serve(t, "--profile", "standard", "--portal-public-catalog",
		"--portal-name", "Acme Pay", "--portal-logo", logo, "--portal-color", "#ffe01b")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	const org = "EU/顧客 7"

	b.open(server.URL)
	b.see("Acme Pay")
	b.await("the logo", `return document.querySelector(".logo").naturalWidth === 40`)
	require.Equal(t, "rgb(0, 0, 0) on rgb(255, 224, 27)",
		b.read(`{const s = getComputedStyle(document.querySelector(".primary")); s.color + " on " + s.backgroundColor}`))
	b.click("the catalog of events")
	b.see("No event types yet")
	b.click("Go to your endpoints")
	b.fill("Token", testkit.AdminToken)
	b.click("Sign in")

	b.click("Organizations")
	b.click("Add organization")
	b.fill("Own id", org)
	b.fill("Name", "Tanaka")
	b.click("Create organization")
	b.see("You are in Tanaka", org)
	b.click("Endpoints")
	b.click("Add endpoint")
	b.fill("URL", receiver.URL)
	b.fill("Channels", "shop/1\nshop/2")
	b.click("Create endpoint")
	b.see("Store it securely", "shop/2")

	event := fmt.Sprintf(`{"org_id":%q,"event_id":"Evt/1 a","event_type":"invoice.paid","channels":["shop/2"],"data":{}}`, org)
	server.Post("events", event).Is(http.StatusAccepted)
	b.click("Held events")
	b.click("Register the type…")
	b.click("Save event type")
	b.click("Replay…")
	b.click("Start replay")
	b.see("The held events are being replayed.")
	require.Equal(t, "Evt/1 a", receiver.Await(1)[0].Header.Get("webhook-id"))

	b.click("Deliveries")
	b.fill("Event id", "Evt/1 a")
	b.click("Search")
	b.see("Clear")
	b.click("invoice.paid")
	b.see("Your server accepted it", "Evt/1 a")

	b.open(server.Post("portal-links", fmt.Sprintf(`{"org_id":%q,"read_only":true}`, org)).Is(http.StatusCreated).Text("url"))
	b.see("This session is read-only.", "Healthy")
	b.click("Catalog")
	b.click("How to verify a signature")
	b.click("Python")
	b.see("def verify(")
}
