package browser

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// tabTo presses Tab until the focus is on the control whose text or label starts with label.
func (b tab) tabTo(label string) {
	b.t.Helper()
	const mostControls = 100
	b.see(label)
	for range mostControls {
		if b.read(fmt.Sprintf(`{
			const e = document.activeElement;
			String(e !== document.body && (e.labels?.[0] ?? e).innerText.trim().startsWith(%q))
		}`, label)) == "true" {
			return
		}
		b.do(chromedp.KeyEvent(kb.Tab))
	}
	b.t.Fatalf("the Tab key never reached %q", label)
}

func (b tab) press(label string) {
	b.t.Helper()
	b.tabTo(label)
	b.do(chromedp.KeyEvent(kb.Enter))
}

func TestTheKeyboardAloneCreatesAnEndpointCopiesItsSecretAndDeletesIt(t *testing.T) {
	b, server := launch(t), testkit.Serve(t)
	receiver := testkit.NewReceiver(t, http.StatusOK)
	_, owner := server.NewOrg()
	b.open(portalLink(owner))
	b.press("Add endpoint")
	b.see("Create endpoint")
	b.tabTo("URL")
	b.do(chromedp.KeyEvent(receiver.URL + kb.Enter))
	secret := b.secret()
	require.Equal(t, receiver.URL, owner.Get("webhooks").Text("data.0.url"))

	// The button says so for a moment only, which a slow machine could miss.
	b.read(`{
		const button = document.querySelector("#secret [data-copy]");
		new MutationObserver(() => (window.said ??= button.textContent)).observe(button, {childList: true});
		""
	}`)
	b.press("Copy")
	b.await("the button to confirm", `return window.said === "Copied"`)
	b.press("Edit")
	b.see("Save changes")
	b.tabTo("Name")
	b.do(chromedp.KeyEvent("v", chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	b.await("the secret to be pasted", fmt.Sprintf(`return document.activeElement.value === %q`, secret))

	b.press("Cancel")
	b.press("Delete endpoint…")
	b.press("Delete permanently")
	b.see("The endpoint was deleted.", "No endpoints yet")
}
