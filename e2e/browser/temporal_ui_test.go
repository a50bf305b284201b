package browser

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestAnOperatorFindsRetriesAndCancelsADeliveryInTheTemporalWebUI(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--retry-schedule", "1h", "--temporal-ui-proxy=false")
	org, owner := server.NewOrg()
	endpoint := owner.Register(testkit.NewReceiver(t, http.StatusServiceUnavailable).URL)
	server.Register(testkit.NewReceiver(t, http.StatusServiceUnavailable).URL)
	delivery, unrelated := server.Publish(`{}`, inOrg(org)), server.Publish(`{}`)
	owner.AwaitStatus(delivery, "failed")
	server.AwaitStatus(unrelated, "failed")

	// The list is drawn once, so it is opened only when the search has caught up.
	query := "workflows?query=" + url.PathEscape(fmt.Sprintf(
		`OrgId=%q AND EndpointId=%q AND EventType=%q AND DeliveryStatus="failed"`, org, endpoint.ID, testkit.EventType))
	testkit.NewAPI(t, server.UI, "").AwaitField("/api/v1/namespaces/default/"+query, "executions.#", "1")
	b.open(server.UI + "/namespaces/default/" + query)
	b.await("the workflow in the list", fmt.Sprintf(`return usable('a[href*=%q]').length`, delivery))
	require.NotContains(t, b.read("document.body.innerHTML"), unrelated)

	b.open(server.URL + "/portal/orgs/" + org + "/deliveries/" + delivery)
	b.fill("Token", testkit.AdminToken)
	b.click("Sign in")
	b.see("Open in Temporal")
	workflow := b.read(`document.getElementById("workflow").href`)
	require.True(t, strings.HasPrefix(workflow, server.UI), workflow)

	b.open(workflow)
	b.see("Request Cancellation", "until attempt 2")
	b.seeFirstAttemptRefused()
	b.sendRetry()
	retried := owner.AwaitField("deliveries/"+delivery, "attempt_count", "2")
	require.Equal(t, "manual", retried.Text("attempts.1.trigger"))

	b.open(workflow)
	b.click("Request Cancellation")
	b.click("Confirm")
	owner.AwaitStatus(delivery, "cancelled")
}

func TestAnAdminGoesFromADeliveryToItsWorkflowBehindNginxAndRetriesIt(t *testing.T) {
	proxy := testkit.NewNginx(t, "/hooks")
	b := launch(t, chromedp.IgnoreCertErrors)
	server := testkit.Serve(t, "--retry-schedule", "1h", "--public-url", proxy.URL)
	proxy.Up(server.URL, testkit.StripPrefix)
	org, owner := server.NewOrg()
	owner.Register(testkit.NewReceiver(t, http.StatusServiceUnavailable).URL)
	delivery := server.Publish(`{}`, inOrg(org))
	owner.AwaitStatus(delivery, "failed")

	page := proxy.URL + "/portal/orgs/" + org + "/deliveries/" + delivery
	b.open(page)
	b.fill("Token", testkit.AdminToken)
	b.click("Sign in")
	b.see("Open in Temporal")
	workflow := b.read(`document.getElementById("workflow").href`)
	require.True(t, strings.HasPrefix(workflow, proxy.URL+"/temporal/"), workflow)

	b.open(workflow)
	b.see("Request Cancellation", "until attempt 2")
	b.seeFirstAttemptRefused()
	b.sendRetry()
	retried := owner.AwaitField("deliveries/"+delivery, "attempt_count", "2")
	require.Equal(t, "manual", retried.Text("attempts.1.trigger"))

	b.open(page)
	b.click("Sign out")
	b.see("Sign in to your webhooks")
	proxy.Up(server.URL, testkit.KeepPrefix)
	b.open(workflow)
	b.fill("Token", testkit.AdminToken)
	b.click("Sign in")
	b.see("Request Cancellation", delivery)
}

// seeFirstAttemptRefused looks at the workflow's details, which the Web UI shows in a frame.
func (b tab) seeFirstAttemptRefused() {
	b.t.Helper()
	b.click("User Metadata")
	b.await("the attempt's outcome", `return [document, ...usable("iframe").map((frame) => frame.contentDocument)]
		.some((page) => /attempt 1:.*503/.test(page?.body?.innerText))`)
}

func (b tab) sendRetry() {
	b.t.Helper()
	b.click("More Actions")
	b.click("Send a Signal")
	b.await("the list of signals", `const [list] = usable("[data-testid=signal-select-button]"); list?.click(); return list`)
	b.click("retry")
	b.click("Submit")
}
