package docs

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// varying matches what differs from run to run: UUIDs, dates, times and ports.
var varying = regexp.MustCompile(`[0-9a-f-]{36}|\d{4}-\d\d-\d\d|\d+ \w{3} \d{4}|:\d{4,5}\b|\d\d:\d\d(:\d\d)?`)

func TestTheMissingWebhookPageGetsTheEventDelivered(t *testing.T) {
	t.Parallel()
	n := newNewcomer(t)
	n.shell("postrider init")
	n.serve("postrider serve --dev")
	n.listen("postrider listen")
	n.shell(`postrider orgs put cus_8841 --name Acme
postrider endpoints create ` + documentedListener + ` --org cus_8841 --external-id ep_1
BOT=$(postrider tokens create --role backend --name deploy-bot)
postrider endpoints update ep_1 --enabled=false --org cus_8841 --token $BOT
postrider publish invoice.paid --org cus_8841 --event-id evt_1 --entity-id inv_77 --data '{"payer":"ada@acme.example"}'`)

	page := read(t, "docs/missing-webhook.md")
	blocks := shellBlocks(t, page)
	documented := captured("(?ms)^```text\n(.*?)^```", page)[0]
	require.Equal(t, varying.ReplaceAllString(documented, "…"), varying.ReplaceAllString(n.shell(blocks[0]), "…"))

	for fix := range strings.Lines(blocks[1]) {
		require.Contains(t, n.shell(blocks[0]), "Fix: "+fix)
		n.shell(fix)
	}
	n.listener.AwaitOutput("Webhook-Id: evt_1")
	require.Contains(t, n.shell(blocks[0]), "DELIVERED: endpoint ep_1")

	require.Contains(t, n.shell(blocks[2]), "evt_1")
	require.Regexp(t, `the token deploy-bot +endpoint.update .*enabled: true -> false`, n.shell(blocks[3]))
	require.Contains(t, n.shell(blocks[4]), "ops@acme.example")
	require.Len(t, blocks, 5)
}
