// Package proxy tests the built binary under a path prefix behind nginx, and the Temporal Web UI behind the admin's login.
package proxy

import (
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// browser keeps cookies and follows redirects. Its paths start at the origin, as those in a page do.
type browser struct {
	testkit.API
	t *testing.T
}

func newBrowser(t *testing.T, origin string, client *http.Client) browser {
	t.Helper()
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	client.Jar = jar
	return browser{API: testkit.NewAPI(t, origin, "").Through(client).With("Accept", "text/html"), t: t}
}

// submit posts the form on a page whose action ends with suffix, with the page's hidden fields.
func (b browser) submit(page testkit.Answer, suffix string, fields url.Values) testkit.Answer {
	b.t.Helper()
	for _, hidden := range regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`).FindAllStringSubmatch(page.Body, -1) {
		fields.Set(hidden[1], html.UnescapeString(hidden[2]))
	}
	action := find(b.t, page, `action="([^"]*`+suffix+`)"`)
	return b.With("Content-Type", "application/x-www-form-urlencoded").Post(action, fields.Encode())
}

// signIn opens a path, is asked for a token, and returns the page that follows.
func (b browser) signIn(path, token string) testkit.Answer {
	b.t.Helper()
	return b.submit(b.Do(http.MethodGet, path, ""), "/sign-in", url.Values{"token": {token}})
}

func (b browser) with(name, value string) browser {
	b.API = b.With(name, value)
	return b
}

// find returns the first group of a pattern's first match in a page.
func find(t *testing.T, page testkit.Answer, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(page.Body)
	require.NotNil(t, match, "no %s in: %.2000s", pattern, page.Body)
	return html.UnescapeString(match[1])
}
