package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// The tests in a browser run one at a time: each has a server and a Chromium of its own.

func TestThreeClicksLeadFromTheFirstPageToTheCauseAndAResend(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--retry-schedule", "1h", "--attempt-timeout", "5m")
	const cause = `<img src=x onerror="document.title='ran'"> the ledger is locked`
	receiver := refusing(t, http.StatusServiceUnavailable, cause)
	org, owner := server.NewOrg()
	owner.Register(receiver.URL, `"name":"Ledger"`)
	delivery := server.Publish(`{"n":12345678901234567891}`, inOrg(org))
	owner.AwaitStatus(delivery, "failed")

	b.open(portalLink(owner))
	b.see("Failing", "Recent failures")
	require.NotContains(t, b.read("location.href"), "link=")
	require.Empty(t, b.read("document.cookie"))

	b.click("Ledger")
	b.click("See the latest failure")
	b.see("Next attempt due in ", "503 Service Unavailable", cause, "12345678901234567891")
	require.NotContains(t, b.read("document.body.innerText"), "Open in Temporal")

	release := receiver.Hang()
	b.click("Retry now")
	b.see("Retrying…")
	release()
	b.see("Your server accepted it", "Attempt 2 · manual")

	receiver.Answer(http.StatusInternalServerError)
	second := owner.AwaitStatus(server.Publish(`{}`, inOrg(org)), "failed")
	b.click("Deliveries")
	b.fill("Event id", second.Text("event_id"))
	b.click("Search")
	b.see("Clear")
	require.Contains(t, b.read("location.search"), "event_id="+second.Text("event_id"))
	b.click(testkit.EventType)
	b.click("Cancel delivery")
	b.see("It was cancelled on request.")
	owner.AwaitStatus(second.Text("id"), "cancelled")
}

func TestAnEndpointIsCreatedTestedEditedRotatedAndDeleted(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--egress-ip", "192.0.2.7", "--attempt-timeout", "5m")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	_, owner := server.NewOrg()
	b.open(portalLink(owner))
	b.see("No endpoints yet", "0 of 50 endpoints used", "192.0.2.7")

	b.click("Add endpoint")
	b.fill("URL", "ftp://127.0.0.1/hook")
	b.fill("Name", "Ledger")
	b.click("Only the types I choose")
	b.click("shares.issued")
	b.click("Create endpoint")
	b.see("Please check url")
	b.fill("URL", receiver.URL)
	b.click("Create endpoint")
	secret := b.secret()
	require.JSONEq(t, `[["Ledger",["shares.issued"]]]`, owner.Get("webhooks").Text("data.#.[name,eventTypes]"), "the refused form kept what was typed")

	b.do(chromedp.Reload())
	b.see("Latest deliveries")
	require.NotContains(t, b.read("document.body.innerText"), secret)
	require.Len(t, owner.Get("webhooks").Get("data").Array(), 1)

	release := receiver.Hang()
	b.click("Send test")
	b.see("Sending the test…")
	release()
	b.see("The test was delivered")
	first := receiver.Await(1)[0]
	require.NoError(t, oracle.Verify("rialto", secret, first.Header, first.Body))

	// Saving the form must change nothing but what was typed.
	id := owner.Get("webhooks").Text("data.0.id")
	const settings = "[eventTypes,filter,headers,rate_limit,max_concurrency,ordered,description,auth]"
	login := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password == "hidden" || r.PostFormValue("client_secret") == "hidden" {
			w.Header().Set("Content-Type", "application/json")
			fmt.Fprint(w, `{"access_token":"granted","token_type":"Bearer"}`)
		}
	}))
	t.Cleanup(login.Close)
	before := owner.Patch(id, `{"eventTypes":["kyc.*","shares.issued"],"filter":"true ||\n false","headers":{"X-Key":"kept"},"rate_limit":2.5,
		"max_concurrency":3,"ordered":true,"description":"one\ntwo",
		"auth":{"type":"oauth2","token_url":"`+login.URL+`","client_id":"us","client_secret":"hidden","scopes":["a","b"]}}`).Text(settings)
	b.click("Edit")
	b.fill("Name", "Books")
	b.click("Save changes")
	b.see("Your changes were saved.", "Books")
	require.Equal(t, before, owner.Get("webhooks/"+id).Text(settings))

	b.click("Rotate…")
	b.click("Rotate secret")
	rotated := b.secret()
	b.click("Send test")
	b.see("The test was delivered")
	second := receiver.Await(2)[1]
	require.NoError(t, oracle.Verify("rialto", rotated, second.Header, second.Body))
	require.Equal(t, []string{"kept", "Bearer granted"}, []string{second.Header.Get("X-Key"), second.Header.Get("Authorization")})

	b.click("Delete endpoint…")
	b.click("Delete permanently")
	b.see("The endpoint was deleted.", "No endpoints yet")
}

func TestRecoveringShowsItsProgress(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--attempt-timeout", "5m")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	org, owner := server.NewOrg()
	owner.Register(receiver.URL, `"name":"Ledger"`, `"enabled":false`)
	for range 3 {
		server.Publish(`{}`, inOrg(org))
	}
	release := receiver.Hang()

	b.open(portalLink(owner))
	b.click("Ledger")
	b.click("Enable")
	b.click("Replay events…")
	b.click("Start replay")
	b.see("0 of 3 deliveries attempted")
	b.click("Ledger")
	b.click("See the progress")
	b.see("0 of 3 deliveries attempted")
	release()
	b.see("3 of 3 deliveries attempted", "Completed")
	require.Equal(t, "1", b.read(`String(document.querySelector("progress").position)`))
	require.Len(t, receiver.Requests(), 3)
}

func TestAReplayIsStoppedFromItsPage(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--attempt-timeout", "5m")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	org, owner := server.NewOrg()
	endpoint := owner.Register(receiver.URL, `"name":"Ledger"`, `"enabled":false`, `"max_concurrency":1`).ID
	for range 3 {
		server.Publish(`{}`, inOrg(org))
	}
	defer receiver.Hang()()
	owner.Patch(endpoint, `{"enabled":true}`)
	replay := owner.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01"}`).Is(http.StatusAccepted).Text("id")

	b.open(portalLink(owner))
	b.click("Ledger")
	b.click("See the progress")
	b.see("0 of 3 deliveries attempted")
	b.click("Stop replay")
	b.await("the replay to show as cancelled", `return document.querySelector("h1 .badge").textContent === "cancelled" && !usable("#stop").length`)
	require.Equal(t, "cancelled", owner.Get("replays/"+replay).Text("status"))
}

func TestAnAdminWorksInTwoOrganizationsAtOnce(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--retry-schedule", "1h")
	receiver := testkit.NewReceiver(t, http.StatusBadGateway)
	org, owner := server.NewOrg()
	owner.Register(receiver.URL, `"name":"Ledger"`)
	owner.AwaitStatus(server.Publish(`{}`, inOrg(org)), "failed")

	b.open(server.URL)
	b.fill("Token", testkit.AdminToken)
	b.click("Sign in")
	b.click("Add endpoint")
	b.fill("URL", receiver.URL+"/default")

	other := b.another()
	other.open(server.URL)
	other.click("Failing endpoints")
	other.see("Ledger", "Acme")
	other.click("Switch")
	other.click("Acme")
	other.see("Recent failures")
	other.click("Tokens")
	other.click("Create token")
	made := server.As(other.secret())
	require.Equal(t, org, made.Get("webhooks").Text("data.0.org_id"))
	other.click("Revoke…")
	other.click("Revoke token")
	other.see("The token was revoked")
	made.Do(http.MethodGet, "webhooks", "").Is(http.StatusUnauthorized)

	other.click("Event types")
	other.click("Add event type")
	other.fill("Name", "invoice.paid")
	other.fill("JSON Schema", `{"type":"object","properties":{"total":{"type":"integer","description":"In cents."}},"examples":[{"total":4200}]}`)
	other.click("Save event type")
	other.see("Your changes were saved.")
	other.click("Catalog")
	other.see("How to verify a signature")
	other.click("invoice.paid")
	other.see("In cents.", `"total": 4200`)

	b.click("Create endpoint")
	b.secret()
	require.Equal(t, receiver.URL+"/default", server.Get("webhooks").Text("data.0.url"))
	require.Len(t, owner.Get("webhooks").Get("data").Array(), 1)
}

func TestThePortalWorksInAFrameOfAnAllowedSite(t *testing.T) {
	b := launch(t, chromedp.Flag("site-per-process", true), chromedp.Flag("test-third-party-cookie-phaseout", true))
	platform := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<!doctype html><iframe width="1200" height="800" src=%q></iframe>`, r.URL.Query().Get("src"))
	}))
	t.Cleanup(platform.Close)
	// To a browser, localhost and 127.0.0.1 are different sites.
	origin := strings.Replace(platform.URL, "127.0.0.1", "localhost", 1)
	server := testkit.Serve(t, "--portal-frame-origin", origin)
	_, owner := server.NewOrg()
	owner.Register(testkit.NewReceiver(t, http.StatusOK).URL, `"name":"Ledger"`)

	b.open(origin + "/?src=" + portalLink(owner))
	var inFrame chromedp.ContextOption
	testkit.Await(t, "the frame", func() bool {
		targets, err := chromedp.Targets(b.ctx)
		require.NoError(t, err)
		for _, target := range targets {
			if target.Type == "iframe" && strings.HasPrefix(target.URL, server.URL) {
				inFrame = chromedp.WithTargetID(target.TargetID)
			}
		}
		return inFrame != nil
	})
	frame := b.another(inFrame)
	frame.click("Ledger")
	frame.click("Send test")
	frame.see("The test was delivered")
	require.NotContains(t, frame.read("document.body.innerText"), "Sign out")
}
