// Package oidcauth owns single sign-on by OpenID Connect: the authorization code flow with PKCE, and the rules that say
// who is an admin. It keeps nothing between the two halves of a sign-in, so different processes may serve them.
package oidcauth

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
)

// Config is the --oidc flags, and --public-url.
type Config struct {
	Issuer, ClientID string
	// ClientSecret is empty for a public client.
	ClientSecret string
	// AdminClaims each have the form claim=value. Whoever matches any of them is an admin.
	AdminClaims []string
	// Scopes are asked for besides openid, profile and email.
	Scopes []string
	// PublicURL is where browsers reach this server. It may be nil, which Check names.
	PublicURL *url.URL
}

// Given reports whether any --oidc flag is set.
func (c Config) Given() bool {
	return c.Issuer+c.ClientID+c.ClientSecret != "" || len(c.AdminClaims)+len(c.Scopes) > 0
}

// Check returns an error for settings that cannot work or are unsafe, and a warning for each that looks like a mistake.
func (c Config) Check() (warnings []string, err error) {
	if err := c.checkComplete(); err != nil {
		return nil, err
	}
	if err := checkIssuer(c.Issuer); err != nil {
		return nil, fmt.Errorf("--oidc-issuer %w", err)
	}
	rules, err := parseRules(c.AdminClaims)
	if err != nil {
		return nil, err
	}
	for _, rule := range rules {
		if slices.Contains(editableClaims, rule.claim) {
			warnings = append(warnings, fmt.Sprintf("--oidc-admin-claim: many providers let people choose their own %s; prefer a group, a role or sub", rule.claim))
		}
	}
	if c.ClientSecret == "" {
		warnings = append(warnings, "--oidc-client-secret is not set: single sign-on works only if the provider knows this client as a public one")
	}
	if !isProtected(c.PublicURL) {
		warnings = append(warnings, "--public-url is plain HTTP: admins' sessions can be read on the network, and most providers refuse such a redirect URL")
	}
	return warnings, nil
}

func (c Config) checkComplete() error {
	var missing []string
	if c.Issuer == "" {
		missing = append(missing, "--oidc-issuer")
	}
	if strings.TrimSpace(c.ClientID) == "" {
		missing = append(missing, "--oidc-client-id")
	}
	if len(c.AdminClaims) == 0 {
		missing = append(missing, "--oidc-admin-claim (who is an admin, as in groups=postrider-admins)")
	}
	if c.PublicURL == nil {
		missing = append(missing, "--public-url (where the provider sends people back to)")
	}
	if len(missing) > 0 {
		return fmt.Errorf("single sign-on also needs %s", strings.Join(missing, ", "))
	}
	return nil
}

func checkIssuer(text string) error {
	issuer, err := url.Parse(text)
	switch {
	case err != nil || issuer.Hostname() == "" || !isProtected(issuer):
		return errors.New("must be an https:// URL; plain HTTP is allowed only on loopback")
	case issuer.User != nil || strings.ContainsAny(text, "?#"):
		return errors.New("may have no user, query or fragment")
	case strings.Contains(issuer.Path, "/.well-known/"):
		return errors.New("must be the issuer itself; leave out /.well-known/openid-configuration")
	default:
		return nil
	}
}

// isProtected reports whether traffic to a URL is encrypted, or stays on the machine.
func isProtected(at *url.URL) bool {
	address, _ := netip.ParseAddr(at.Hostname()) // A name gives the zero address, which is not loopback.
	loopback := address.IsLoopback() || strings.EqualFold(at.Hostname(), "localhost")
	return at.Scheme == "https" || at.Scheme == "http" && loopback
}

func (c Config) scopes() []string {
	scopes := []string{oidc.ScopeOpenID, oidc.ScopeProfile, oidc.ScopeEmail}
	// Providers' manuals write several scopes with spaces between them.
	for scope := range strings.FieldsSeq(strings.Join(c.Scopes, " ")) {
		if !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	return scopes
}
