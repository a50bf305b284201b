package browser

import (
	"net/http"
	"net/url"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// visitor uses the portal as a browser without JavaScript does.
type visitor struct {
	testkit.API
	// entry is the answer that set the cookie, and base the organization's path.
	entry           *http.Response
	base, formToken string
}

var formTokenField = regexp.MustCompile(`name="form_token" value="(\w+)"`)

// enter opens a link or, given a form, signs in with it.
func enter(t *testing.T, server *testkit.Server, address string, form url.Values) visitor {
	t.Helper()
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	send := client.Get
	if form != nil {
		send = func(address string) (*http.Response, error) { return client.PostForm(address, form) }
	}
	entry, err := send(address)
	require.NoError(t, err)
	require.NoError(t, entry.Body.Close())
	require.Len(t, entry.Cookies(), 1)
	cookie := entry.Cookies()[0]
	v := visitor{API: testkit.NewAPI(t, server.URL, "").With("Cookie", cookie.Name+"="+cookie.Value), entry: entry}
	home := v.Get("/portal").Body
	v.base, v.formToken = regexp.MustCompile(`/portal/orgs/[\w-]+`).FindString(home), formTokenField.FindStringSubmatch(home)[1]
	return v
}

func signIn(t *testing.T, server *testkit.Server, token string) visitor {
	t.Helper()
	return enter(t, server, server.URL+"/portal/sign-in", url.Values{"token": {token}})
}

func (v visitor) with(name, value string) visitor {
	v.API = v.With(name, value)
	return v
}

func (v visitor) page(path string) testkit.Answer { return v.Do(http.MethodGet, v.base+path, "") }

// submit posts a form that is written as a query string.
func (v visitor) submit(path, form string) testkit.Answer {
	return v.With("Content-Type", "application/x-www-form-urlencoded").Post(v.base+path, "form_token="+v.formToken+"&"+form)
}
