package main

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/oidcauth"
	"github.com/postrider-dev/postrider/internal/portal"
)

func (o *options) oidcFlags(f *pflag.FlagSet) {
	f.StringVar(&o.oidc.Issuer, "oidc-issuer", "", "`URL` of the OpenID Connect provider that admins sign in with")
	f.StringVar(&o.oidc.ClientID, "oidc-client-id", "", "this server's client `id` at that provider")
	f.StringVar(&o.oidc.ClientSecret, "oidc-client-secret", "", "that client's `secret` (best given as a variable)")
	f.StringSliceVar(&o.oidc.AdminClaims, "oidc-admin-claim", nil, "`claim=value` that makes someone an admin, as in groups=postrider-admins (repeatable)")
	f.StringSliceVar(&o.oidc.Scopes, "oidc-scope", nil, "`scope` to ask for besides openid, profile and email (repeatable)")
}

// checkSSO names what is wrong with the --oidc flags, if any is set.
func (o *options) checkSSO() error {
	if !o.oidc.Given() {
		return nil
	}
	o.oidc.PublicURL = o.publicURL
	warnings, err := o.oidc.Check()
	for _, warning := range warnings {
		o.log.Warn(warning)
	}
	return err
}

// startSSO sets up single sign-on, if it is configured. It does not wait for the provider.
func (p *process) startSSO(ctx context.Context) error {
	if !p.oidc.Given() {
		return nil
	}
	redirectURL := p.service.PublicURL() + portal.SSOCallbackPath
	provider, err := oidcauth.New(p.oidc, redirectURL)
	if err != nil {
		return err
	}
	p.sso = p.service.NewSSO(provider)
	p.log.Info("single sign-on is on; register the redirect URL with the provider", "redirect_url", redirectURL, "issuer", p.oidc.Issuer)
	go func() {
		if err := provider.Discover(ctx); err != nil && ctx.Err() == nil {
			p.log.Warn("--oidc-issuer does not work yet; each sign-in tries it again, and tokens work meanwhile", "error", err)
		}
	}()
	return nil
}
