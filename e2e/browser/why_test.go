package browser

import (
	"net/http"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestOnAPhoneAnAdminFindsOutWhyAnInvoiceDidNotArriveAndSendsIt(t *testing.T) {
	b, server := launch(t), testkit.Serve(t)
	receiver := testkit.NewReceiver(t, http.StatusOK)
	org, owner := server.NewOrg()
	endpoint := owner.Register(receiver.URL, `"name":"Ledger"`).ID
	bot := server.Post("tokens", `{"role":"org","name":"deploy-bot",`+inOrg(org)+`}`).Is(http.StatusCreated).Text("token")
	server.As(bot).Patch(endpoint, `{"enabled":false}`)
	server.Post("events", testkit.Event(`{"iban":"DE89"}`, inOrg(org), `"entity_id":"inv_77"`)).Is(http.StatusAccepted)

	b.do(chromedp.EmulateViewport(360, 740))
	b.open(server.URL)
	b.fill("Token", testkit.AdminToken)
	b.click("Sign in")
	b.see("No endpoints yet")
	b.await("a header of two rows", `return document.querySelector(".top").offsetHeight < 100`)

	b.tabTo("Find an event")
	b.do(chromedp.KeyEvent("inv_77" + kb.Enter))
	b.see("Acme", "Skipped", "by the token deploy-bot")
	b.await("the page to fit", `return document.documentElement.scrollWidth <= 360`)
	b.click("Enable the endpoint")
	b.click("Send it now")
	b.see("It was delivered")
	require.Contains(t, string(receiver.Await(1)[0].Body), "DE89")

	b.click("Erase the data…")
	b.click("Erase permanently")
	b.see("See by whom")
	require.NotContains(t, b.read("document.body.innerText"), "DE89")

	b.press("Menu")
	b.press("Audit log")
	b.see("Event’s data erased", "Event sent", "enabled: false → true")
}
