package oidcauth

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/jwtauth"
)

func TestWrongAndDoubtfulSettingsAreNamed(t *testing.T) {
	t.Parallel()
	check := func(change func(*Config)) ([]string, error) {
		config := Config{
			Issuer: "https://id.example.com/realm/", ClientID: "id", ClientSecret: "secret", AdminClaims: []string{"groups=admins"},
			PublicURL: &url.URL{Scheme: "https", Host: "hooks.example.com"},
		}
		change(&config)
		return config.Check()
	}
	issuer := func(text string) func(*Config) { return func(c *Config) { c.Issuer = text } }
	rules := func(texts ...string) func(*Config) { return func(c *Config) { c.AdminClaims = texts } }

	for _, change := range []func(*Config){issuer("http://[::1]:5556"), issuer("http://localhost"), rules("groups=cn=admins,dc=example", "sub=7")} {
		warnings, err := check(change)
		require.NoError(t, err)
		require.Empty(t, warnings)
	}
	for _, c := range []struct {
		change func(*Config)
		want   string
	}{
		{issuer(""), "needs --oidc-issuer"},
		{func(c *Config) { c.ClientID = "" }, "needs --oidc-client-id"},
		{func(c *Config) { c.PublicURL = nil }, "needs --public-url"},
		{rules(), "needs --oidc-admin-claim"},
		{issuer("http://id.example.com"), "only on loopback"},
		{issuer("id.example.com"), "https://"},
		{issuer("https://id.example.com?realm=x"), "no user, query"},
		{issuer("https://id.example.com/.well-known/openid-configuration"), "the issuer itself"},
		{rules("groups"), "a claim and its value"},
		{rules("groups="), "a claim and its value"},
		{rules("email_verified=true"), "every user"},
		{rules("email=*@example.com"), "no patterns"},
		{rules("email=@example.com"), "no patterns"},
		{rules("groups=cn=admins", "dc=example"), "double quotes"},
	} {
		_, err := check(c.change)
		require.ErrorContains(t, err, c.want)
	}
	for want, change := range map[string]func(*Config){
		"choose their own name": rules("name=Ada"),
		"a public one":          func(c *Config) { c.ClientSecret = "" },
		"plain HTTP":            func(c *Config) { c.PublicURL.Scheme = "http" },
	} {
		warnings, err := check(change)
		require.NoError(t, err)
		require.Len(t, warnings, 1)
		require.Contains(t, warnings[0], want)
	}
}

func TestARuleMatchesAWholeValueOfItsClaim(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		rule, claims string
		want         bool
	}{
		{"groups=admins", `{"groups":["staff","admins"]}`, true},
		{"groups=admins", `{"groups":"admins"}`, true},
		{"groups=admins", `{"groups":["Admins","admins2",["admins"],{"admins":true}]}`, false},
		{"groups=admins", `{"groups":"not admins"}`, false},
		{"groups=admins", `{"roles":["admins"]}`, false},
		{"groups=null", `{"groups":null}`, false},
		{"admin=true", `{"admin": true }`, true},
		{"admin=true", `{"admin":false}`, false},
		{"id=12345678901234567891", `{"id":12345678901234567891}`, true},
		{"realm_access.roles=ops", `{"realm_access":{"roles":["ops"]}}`, true},
		{"https://example.com/roles=ops", `{"https://example.com/roles":["ops"]}`, true},
		{"https://example.com/app.roles=ops", `{"https://example.com/app":{"roles":["ops"]}}`, true},
		{"email=kay@example.com", `{"email":"Kay@Example.com","email_verified":true}`, true},
		{"email=kay@example.com", `{"email":"kay@example.com","email_verified":"true"}`, true},
		{"email=kay@example.com", `{"email":"kay@example.com","email_verified":false}`, false},
		{"email=kay@example.com", `{"email":"kay@example.com"}`, false},
		{"email=kay@example.com", `{"email":"\u212aay@example.com","email_verified":true}`, false},
	} {
		parsed, err := parseRule(c.rule)
		require.NoError(t, err)
		require.Equal(t, c.want, parsed.matches(jwtauth.Claims(c.claims)), "%s in %s", c.rule, c.claims)
	}
}

func TestANameIsOneShortLine(t *testing.T) {
	t.Parallel()
	for claims, want := range map[string]string{
		`{"name":" Ada\n\u0000\u202eLovelace","email":"a@example.com"}`: "Ada Lovelace",
		`{"name":" ","preferred_username":"ada"}`:                       "ada",
		`{"email":"a@example.com"}`:                                     "a@example.com",
		`{"name":{}}`:                                                   "user-1",
		`{"name":"` + strings.Repeat("é", 200) + `"}`:                   strings.Repeat("é", 127),
	} {
		require.Equal(t, want, sources{jwtauth.Claims(claims)}.person("user-1", nil).Name)
	}
}
