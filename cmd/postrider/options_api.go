package main

import (
	"net/url"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/basepath"
	"github.com/postrider-dev/postrider/internal/settings"
)

func (o *options) apiFlags(f *pflag.FlagSet) {
	web := settings.URL("http", "https")
	f.StringVar(&o.adminToken, "admin-token", "", "the admin's `token` (best given as a variable)")
	f.Var(settings.One(&o.temporalUI, "URL", "", web), "temporal-ui-url", "where admins reach the Temporal Web UI")
	o.webUIFlags(f)
	o.portalFlags(f)
	f.Var(settings.One(&o.requestRate, "number", "100", settings.AtLeast(0)), "request-rate", "requests a second for each org token; 0 is no limit")
	f.Var(settings.Many(&o.egressIPs, "address", settings.Address), "egress-ip", "source address to publish for receivers' firewalls (repeatable)")
	f.StringVar(&o.jwt.JWKSURL, "jwks-url", "", "`URL` of the keys that sign the platform's access tokens")
	f.StringVar(&o.jwt.Issuer, "jwt-issuer", "", "`issuer` that access tokens must have")
	f.StringVar(&o.jwt.Audience, "jwt-audience", "", "`audience` that access tokens must have")
	f.StringVar(&o.jwt.OrgClaim, "jwt-org-claim", "org_id", "`claim` that holds the organization's UUID or own id")
	o.oidcFlags(f)
}

// parsePublicURL also sets basePath.
func (o *options) parsePublicURL(text string) (*url.URL, error) {
	parsed, err := settings.URL("http", "https")(text)
	if err != nil {
		return nil, err
	}
	o.basePath, err = basepath.Parse(parsed.EscapedPath())
	if err != nil {
		return nil, err
	}
	return parsed, nil
}
