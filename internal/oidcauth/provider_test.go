package oidcauth

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit/idp"
)

const publicURL = "https://hooks.example.com"

func newClient(t *testing.T, issuer, secret string) *Provider {
	t.Helper()
	config := Config{Issuer: issuer, ClientID: idp.ClientID, ClientSecret: secret, AdminClaims: []string{"admin=true", "groups=" + idp.AdminGroup}}
	client, err := New(config, publicURL+"/portal/sso/callback")
	require.NoError(t, err)
	return client
}

func visit(t *testing.T, client *Provider, provider *idp.Provider, login idp.Login) (Flow, url.Values) {
	t.Helper()
	flow := NewFlow()
	authURL, err := client.AuthURL(t.Context(), flow)
	require.NoError(t, err)
	require.NotContains(t, authURL, string(flow))
	require.NotContains(t, authURL, flow.verifier())
	return flow, provider.Visit(t, authURL, login).Query()
}

func signIn(t *testing.T, provider *idp.Provider, login idp.Login) (Person, error) {
	t.Helper()
	client := newClient(t, provider.URL, idp.ClientSecret)
	flow, response := visit(t, client, provider, login)
	return client.Finish(t.Context(), flow, response)
}

func TestAnIDTokenWithAnyFaultIsRefused(t *testing.T) {
	t.Parallel()
	provider := idp.Start(t, publicURL)
	person, err := signIn(t, provider, idp.Admin("Ada"))
	require.NoError(t, err)
	require.Equal(t, Person{Subject: "user-1", Name: "Ada", Admin: true}, person)

	for want, login := range map[string]idp.Login{
		"not signed by any key": {WrongKey: true},
		"different provider":    {Claims: idp.Claims{"iss": "https://other.example.com"}},
		"expected audience":     {Claims: idp.Claims{"aud": "other"}},
		"another client":        {Claims: idp.Claims{"aud": []string{"other", idp.ClientID}, "azp": "other"}},
		"expired":               {Claims: idp.Claims{"exp": time.Now().Add(-time.Minute).Unix()}},
		"nonce":                 {Claims: idp.Claims{"nonce": nil}},
		"no subject":            {Claims: idp.Claims{"sub": ""}},
	} {
		_, err := signIn(t, provider, login)
		require.ErrorContains(t, err, want)
		require.NotErrorIs(t, err, ErrUnavailable)
	}
}

func TestACodeWorksOnceAndOnlyForItsOwnSignIn(t *testing.T) {
	t.Parallel()
	provider := idp.Start(t, publicURL)
	client := newClient(t, provider.URL, idp.ClientSecret)
	flow, response := visit(t, client, provider, idp.Admin("Ada"))
	other, otherResponse := visit(t, client, provider, idp.Admin("Bob"))

	_, err := client.Finish(t.Context(), other, response)
	require.ErrorIs(t, err, ErrWrongState)
	_, err = client.Finish(t.Context(), "", url.Values{"state": {Flow("").State()}, "code": response["code"]})
	require.ErrorIs(t, err, ErrWrongState)
	require.Zero(t, provider.Exchanges.Load())

	_, err = client.Finish(t.Context(), flow, url.Values{"state": response["state"], "code": otherResponse["code"]})
	require.ErrorContains(t, err, "the PKCE verifier is wrong")
	_, err = client.Finish(t.Context(), flow, response)
	require.NoError(t, err)
	_, err = client.Finish(t.Context(), flow, response)
	require.ErrorContains(t, err, "the code is unknown or used")
}

func TestUserInfoSuppliesOnlyWhatTheIDTokenLacks(t *testing.T) {
	t.Parallel()
	provider := idp.Start(t, publicURL)
	person, err := signIn(t, provider, idp.Login{UserInfo: idp.Admin("Ada").Claims})
	require.NoError(t, err)
	require.Equal(t, Person{Subject: "user-1", Name: "Ada", Admin: true}, person)

	for reason, login := range map[string]idp.Login{
		"sent no claim groups": {},
		"groups does not have": {Claims: idp.Claims{"groups": "staff"}, UserInfo: idp.Admin("Ada").Claims},
		"someone else":         {UserInfo: idp.Claims{"sub": "user-2", "admin": true}},
	} {
		person, err := signIn(t, provider, login)
		require.NoError(t, err)
		require.False(t, person.Admin)
		require.Contains(t, person.Reason, reason)
	}
}

func TestAWrongSecretIsARefusalAndAnOutageIsNot(t *testing.T) {
	t.Parallel()
	provider := idp.Start(t, publicURL)
	client := newClient(t, provider.URL, "wrong")
	flow, response := visit(t, client, provider, idp.Admin("Ada"))
	_, err := client.Finish(t.Context(), flow, response)
	require.Equal(t, &ProviderError{Code: "invalid_client"}, err)

	provider.Down.Store(true)
	_, err = client.Finish(t.Context(), flow, response)
	require.ErrorIs(t, err, ErrUnavailable)
}

func TestDiscoveryNamesAWrongIssuerAndAPlainEndpoint(t *testing.T) {
	t.Parallel()
	provider := idp.Start(t, publicURL)
	require.ErrorContains(t, newClient(t, provider.URL+"/", "").Discover(t.Context()), fmt.Sprintf("calls itself %q", provider.URL))

	plain := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(w, `{"issuer":"http://%s","authorization_endpoint":"http://id.invalid/authorize"}`, r.Host)
	}))
	defer plain.Close()
	require.ErrorContains(t, newClient(t, plain.URL, "").Discover(t.Context()), `"http://id.invalid/authorize" is not an https:// URL`)
}
