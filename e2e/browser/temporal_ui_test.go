package browser

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestAnOperatorFindsRetriesAndCancelsADeliveryInTheTemporalWebUI(t *testing.T) {
	b, server := launch(t), testkit.Serve(t, "--retry-schedule", "1h")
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
	b.click("User Metadata")
	b.await("the attempt's outcome", `return [document, ...usable("iframe").map((frame) => frame.contentDocument)]
		.some((page) => /attempt 1:.*503/.test(page?.body?.innerText))`)

	b.click("More Actions")
	b.click("Send a Signal")
	b.await("the list of signals", `const [list] = usable("[data-testid=signal-select-button]"); list?.click(); return list`)
	b.click("retry")
	b.click("Submit")
	retried := owner.AwaitField("deliveries/"+delivery, "attempt_count", "2")
	require.Equal(t, "manual", retried.Text("attempts.1.trigger"))

	b.open(workflow)
	b.click("Request Cancellation")
	b.click("Confirm")
	owner.AwaitStatus(delivery, "cancelled")
}
