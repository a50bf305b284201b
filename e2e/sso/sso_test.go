package sso

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/idp"
)

func TestAnAdminSignsInAcrossTwoProcessesUnderAPrefix(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	first := testkit.NewServer(t, "serve", "--database-url", database, "--log-level=debug")
	public := first.URL + "/hooks"
	provider := idp.Start(t, public)
	secret := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(secret, []byte(idp.ClientSecret+"\n"), 0o600))
	shared := []string{
		"--public-url", public, "--oidc-issuer", provider.URL, "--oidc-client-id", idp.ClientID, "--oidc-scope", "groups email",
		"--oidc-admin-claim", "realm_access.roles=ops", "--oidc-admin-claim", "groups=" + idp.AdminGroup,
	}
	first.Args = append(first.Args, shared...)
	first.Env = append(first.Env, "POSTRIDER_OIDC_CLIENT_SECRET_FILE="+secret)
	first.Up()
	second := testkit.NewServer(t, "api", slices.Concat(shared, []string{"--database-url", database, "--temporal-address", first.Temporal})...)
	second.Env = first.Env
	second.Up()
	require.Contains(t, second.Output(), "redirect_url="+public+"/portal/sso/callback")

	org, _ := first.NewOrg()
	wanted := "/hooks/portal/orgs/" + org + "/admin/tokens"
	b := newBrowser(t)
	button := b.open(first.URL+wanted+"?a=1&b=2", nil).button(t)
	require.Contains(t, b.open(button, nil).location, "scope=openid+profile+email+groups&")
	back := b.leave(button, provider, idp.Admin("Ada <b>Lovelace</b>"))
	b.leave(button, provider, idp.Admin("another tab"))
	entered := b.open(strings.Replace(back.String(), first.URL, second.URL, 1), nil)
	require.Equal(t, wanted+"?a=1&b=2", entered.location, entered.body)
	second.AwaitOutput(`msg="an admin signed in" name="Ada <b>Lovelace</b>" subject=user-1`)

	tokens := b.open(first.URL+wanted, nil)
	require.Equal(t, http.StatusOK, tokens.status)
	require.Contains(t, tokens.body, "Ada &lt;b&gt;Lovelace&lt;/b&gt;")
	form := url.Values{"form_token": {tokens.find(t, `name="form_token" value="(\w+)"`)}, "role": {"publisher"}, "name": {"billing"}}
	require.Less(t, b.open(first.URL+wanted, form).status, http.StatusBadRequest)
	first.AwaitOutput(`actor="Ada <b>Lovelace</b> (single sign-on)" token_id=`)

	hours, err := testkit.Query[int](database, `SELECT round(extract(epoch FROM expires_at - created_at) / 3600)::int FROM tokens WHERE name LIKE 'Ada%'`)
	require.NoError(t, err)
	require.Equal(t, 8, hours)

	copied := newBrowser(t)
	copied.client.Jar.SetCookies(back, entered.cookies)
	require.Equal(t, http.StatusOK, copied.open(second.URL+wanted, nil).status)
	require.Equal(t, http.StatusSeeOther, b.open(public+"/portal/sign-out", form).status)
	require.Equal(t, http.StatusUnauthorized, copied.open(second.URL+wanted, nil).status)

	for _, private := range []string{idp.ClientSecret, back.Query().Get("code")} {
		require.NotContains(t, first.Output()+second.Output(), private)
	}
}

func TestWhatGoesWrongOpensNoSessionAndStopsNothingElse(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "serve")
	provider := idp.Start(t, server.URL)
	provider.Stalled.Store(true)
	server.Args = slices.Concat(server.Args, provider.Flags(), []string{"--public-url", server.URL})
	server.Up()
	button := server.URL + "/portal/sso"
	signIn := func(t *testing.T, login idp.Login) page {
		b := newBrowser(t)
		return b.open(b.leave(button, provider, login).String(), nil)
	}

	t.Run("the provider is stalled, then down, then up", func(t *testing.T) {
		b := newBrowser(t)
		server.In(t).Get("event-types")
		require.Equal(t, http.StatusSeeOther, b.open(server.URL+"/portal/sign-in", url.Values{"token": {testkit.AdminToken}}).status)
		provider.Down.Store(true)
		provider.Stalled.Store(false)
		server.AwaitOutput("--oidc-issuer does not work yet")
		b.open(button, nil).requireRefused(t, http.StatusServiceUnavailable, "or sign in with a token")
		provider.Down.Store(false)
		testkit.Await(t, "the provider to be found", func() bool { return b.open(button, nil).status == http.StatusSeeOther })
	})
	t.Run("someone is no admin", func(t *testing.T) {
		login := idp.Login{Claims: idp.Claims{"name": "<i>Eve", "groups": []string{"staff"}}}
		signIn(t, login).requireRefused(t, http.StatusForbidden, "&lt;i&gt;Eve, who is not an admin here")
		server.AwaitOutput("groups does not have " + idp.AdminGroup)
	})
	t.Run("the provider refuses", func(t *testing.T) {
		b := newBrowser(t)
		refused := b.open(b.leave(button+"?next=/portal/orgs/1/catalog", provider, idp.Login{Refusal: "<script>not assigned"}).String(), nil)
		refused.requireRefused(t, http.StatusUnauthorized, "access_denied: &lt;script&gt;not assigned")
		require.Equal(t, "/portal/orgs/1/catalog", refused.find(t, `name="next" value="([^"]*)"`))
	})
	t.Run("the token has a wrong signature", func(t *testing.T) {
		login := idp.Admin("Eve")
		login.WrongKey = true
		signIn(t, login).requireRefused(t, http.StatusUnauthorized, "could not be verified")
		server.AwaitOutput("not signed by any key")
	})
	t.Run("the state is wrong, or the code is replayed", func(t *testing.T) {
		b := newBrowser(t)
		back := b.leave(button, provider, idp.Admin("Ada"))
		newBrowser(t).open(back.String(), nil).requireRefused(t, http.StatusUnauthorized, "another browser")
		newBrowser(t).open(back.String()+"&error=crafted", nil).requireRefused(t, http.StatusUnauthorized, "another browser")
		copied := newBrowser(t)
		copied.client.Jar.SetCookies(back, b.client.Jar.Cookies(back))
		copied.open(back.String()+"x", nil).requireRefused(t, http.StatusUnauthorized, "another browser")

		require.Equal(t, "/portal", b.open(back.String(), nil).location)
		b.open(back.String(), nil).requireRefused(t, http.StatusUnauthorized, "already used")
		copied.open(back.String(), nil).requireRefused(t, http.StatusUnauthorized, "invalid_grant")
	})
	t.Run("the page to return to is elsewhere", func(t *testing.T) {
		for _, next := range []string{"//other.invalid", "https://other.invalid/portal/orgs/", "/portal/orgs/" + strings.Repeat("x", 5000)} {
			b := newBrowser(t)
			back := b.leave(button+"?next="+url.QueryEscape(next), provider, idp.Admin("Ada"))
			require.Equal(t, "/portal", b.open(back.String(), nil).location)
		}
	})
	t.Run("the address fails too often", func(t *testing.T) {
		b := newBrowser(t)
		flood(t, "the limit", func() bool { return b.open(button+"/callback?state=wrong", nil).status == http.StatusTooManyRequests })
		require.Equal(t, "/portal", signIn(t, idp.Admin("Ada")).location)

		back := b.leave(button, provider, idp.Admin("Ada"))
		cookies := b.client.Jar.Cookies(back)
		flood(t, "a used code to be kept from the provider", func() bool {
			b.client.Jar.SetCookies(back, cookies)
			before := provider.Exchanges.Load()
			return b.open(back.String(), nil).status == http.StatusTooManyRequests && provider.Exchanges.Load() == before
		})
	})
}

// flood calls try until it reports true, with too few pauses for a rate limit to recover.
func flood(t *testing.T, what string, try func() bool) {
	t.Helper()
	testkit.Await(t, what, func() bool {
		for range 200 {
			if try() {
				return true
			}
		}
		return false
	})
}

func TestHalfGivenSettingsStopTheStart(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "serve", "--oidc-issuer=http://127.0.0.1:1", "--oidc-client-id=postrider")
	require.Equal(t, 1, server.Run())
	require.Regexp(t, "also needs --oidc-admin-claim .*, --public-url", server.Output())
	require.NoDirExists(t, server.DataDir)
}
