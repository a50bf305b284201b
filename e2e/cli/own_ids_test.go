package cli

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestAHeldEventWithOwnIDsReachesListenAfterAReplay(t *testing.T) {
	t.Parallel()
	const secret = "whsec_bXktZmlyc3Qtc2VjcmV0LWZvci10cmlhbHM="
	server := testkit.Serve(t, "--profile", "standard", "--create-orgs")
	sh, address := shellFor(t, server.API), testkit.FreeAddress(t)
	listen := shell{t: t}.start("Listening", "listen", "--listen", address, "--secret", secret)

	sh.ok("endpoints", "create", "http://"+address, "--org", "cus_8841", "--external-id", "ep_1", "--secret", secret)
	require.Contains(t, sh.ok("publish", "invoice.paid", "--org", "cus_8841", "--event-id", "evt.1", "--data", `["inv_77"]`), "is held")
	since := sh.json("held-events", "list").Get("0.first_at").Str
	sh.ok("event-types", "put", "invoice.paid")
	require.Contains(t, sh.ok("replay", "ep_1", "--org", "cus_8841", "--since", since, "--event-types", "invoice.paid"), "1 success")
	listen.AwaitOutput("Signature valid (standard)")
	require.Contains(t, listen.Output(), "Webhook-Id: evt.1\n")

	require.Regexp(t, `\(the default one\)\nNo results`, sh.ok("deliveries", "list"))
	require.Regexp(t, `(?s)^Organization: cus_8841\n.*invoice.paid +success`, sh.ok("deliveries", "list", "--org", "cus_8841"))
}
