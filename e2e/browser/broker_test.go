package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
)

func TestACustomerAddsItsOwnStreamAndSendsItATest(t *testing.T) {
	b, broker := launch(t), natstest.New(t, nil)
	stream := broker.NewStream("hooks")
	server := testkit.Serve(t, "--destinations", "nats", "--destinations", "kafka", "--destinations", "amqp")
	_, owner := server.NewOrg()

	b.do(chromedp.EmulateViewport(360, 740))
	b.open(portalLink(owner))
	b.click("Add endpoint")
	b.click("NATS JetStream")
	b.see("Credentials file")
	b.await("the page to fit", `return document.documentElement.scrollWidth <= 360`)
	b.click("None")
	require.NotContains(t, b.read("document.body.innerText"), "Credentials file")
	b.fill("Server", broker.Address)
	b.fill("Subject", "hooks.all")
	b.fill("TLS", "false")
	b.click("Create endpoint")
	b.click("Send test")
	b.see("The test was delivered", "The broker acknowledged it")

	message, err := stream.GetLastMsgForSubject(t.Context(), "hooks.all")
	require.NoError(t, err)
	require.Contains(t, string(message.Data), "This is a test event.")
}
