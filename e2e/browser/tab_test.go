package browser

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// stepLimit keeps a browser that hangs from hanging the tests.
const stepLimit = 90 * time.Second

// tab drives a page by what a person sees on it. Every step waits until it can be done.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func findChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testkit.Missing(t, "chromium")
	return ""
}

// launch starts a browser that reaches only loopback.
func launch(t *testing.T, extra ...chromedp.ExecAllocatorOption) tab {
	t.Helper()
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(findChromium(t)), chromedp.DisableGPU, chromedp.WindowSize(1280, 900), chromedp.WSURLReadTimeout(stepLimit),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
	}, extra)
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	return tab{t, allocator}.another()
}

// another opens a tab in the same browser.
func (b tab) another(options ...chromedp.ContextOption) tab {
	b.t.Helper()
	ctx, closeTab := chromedp.NewContext(b.ctx, options...)
	b.t.Cleanup(closeTab)
	require.NoError(b.t, chromedp.Do(ctx))
	b.ctx = ctx
	b.t.Cleanup(func() {
		if b.t.Failed() {
			text, _ := run(b, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText`))
			b.t.Logf("the page showed:\n%.4000s", text)
		}
	})
	return b
}

func run[T any](b tab, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, stepLimit)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func (b tab) do(action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := run(b, action)
	require.NoError(b.t, err)
}

func (b tab) open(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
}

func (b tab) read(expression string) string {
	b.t.Helper()
	value, err := run(b, chromedp.Evaluate[string](expression))
	require.NoError(b.t, err)
	return value
}

// await runs a function body until it returns something true. An error means that the page is being replaced.
func (b tab) await(what, body string) {
	b.t.Helper()
	script := `document.readyState === "complete" && Boolean((() => {
		const usable = (selector) => [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility() && !e.disabled);
		` + body + `})())`
	testkit.Await(b.t, what, func() bool {
		done, err := run(b, chromedp.Evaluate[bool](script))
		return err == nil && done
	})
}

func (b tab) see(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.await(fmt.Sprintf("the text %q", text), fmt.Sprintf(`return document.body.innerText.includes(%q)`, text))
	}
}

// click presses the control whose first line is label. An open dialog covers the others.
func (b tab) click(label string) {
	b.t.Helper()
	b.await(fmt.Sprintf("the control %q", label), fmt.Sprintf(`
		const dialog = document.querySelector("dialog[open], :popover-open");
		const control = usable("a, button, label, summary h2, [role=menuitem], [role=option]")
			.find((e) => (!dialog || dialog.contains(e)) && e.innerText.trim().split("\n")[0] === %q);
		control?.click();
		return control`, label))
}

// fill sets the field whose label starts with label.
func (b tab) fill(label, value string) {
	b.t.Helper()
	b.await("the field "+label, fmt.Sprintf(`
		const field = usable("label").find((e) => e.control && e.innerText.trim().startsWith(%q))?.control;
		if (!field) return false;
		field.value = %q;
		return ["input", "change"].every((type) => field.dispatchEvent(new Event(type, {bubbles: true})))`, label, value))
}

func (b tab) secret() string {
	b.t.Helper()
	b.see("Copy it now")
	return b.read(`document.querySelector("#secret .copyable code").textContent`)
}
