// Package sso tests single sign-on in the built binary, against a provider on loopback.
package sso

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/idp"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// browser has its own cookies, and follows no redirect.
type browser struct {
	t      *testing.T
	client *http.Client
}

func newBrowser(t *testing.T) browser {
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	return browser{t, &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}}
}

type page struct {
	status         int
	location, body string
	cookies        []*http.Cookie
}

// open gets a URL or, given a form, posts it.
func (b browser) open(address string, form url.Values) page {
	b.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequest(method, address, strings.NewReader(form.Encode()))
	require.NoError(b.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := b.client.Do(request)
	require.NoError(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(b.t, err)
	return page{status: response.StatusCode, location: response.Header.Get("Location"), body: string(body), cookies: response.Cookies()}
}

// leave opens the button's URL, signs in at the provider, and returns the URL to which it sends the browser back.
func (b browser) leave(button string, provider *idp.Provider, login idp.Login) *url.URL {
	b.t.Helper()
	begun := b.open(button, nil)
	require.Equal(b.t, http.StatusSeeOther, begun.status, begun.body)
	return provider.Visit(b.t, begun.location, login)
}

func (p page) find(t *testing.T, pattern string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.body)
	require.NotNil(t, match, "%s in %s", pattern, p.body)
	return html.UnescapeString(match[1])
}

func (p page) button(t *testing.T) string { return p.find(t, `href="([^"]*/portal/sso[^"]*)"`) }

// requireRefused also checks that the response opened no session.
func (p page) requireRefused(t *testing.T, status int, text string) {
	t.Helper()
	require.Equal(t, status, p.status, p.body)
	require.Contains(t, p.body, text)
	for _, cookie := range p.cookies {
		require.Empty(t, cookie.Value, cookie.Name)
	}
}
