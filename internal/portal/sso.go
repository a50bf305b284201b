package portal

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/oidcauth"
)

const (
	ssoPage     = "/sso"
	ssoCallback = "/sso/callback"
	// SSOCallbackPath follows the public URL where the identity provider sends people back to.
	SSOCallbackPath = Prefix + ssoCallback

	flowCookiePrefix = "postrider_sso_"
	// flowLifetime is how long someone may take at the provider.
	flowLifetime = 15 * time.Minute
	// maxReturnPath keeps the cookie below the 4 KiB that browsers store.
	maxReturnPath = 2000
)

// ssoURL is where the sign-in page's button leads, or "" without single sign-on. It has the public URL's host, because
// the provider sends the browser back there, and the cookie must be there too.
func (p *portal) ssoURL() string {
	if p.config.SSO == nil {
		return ""
	}
	return p.service.PublicURL() + Prefix + ssoPage
}

// flowCookie returns the cookie of one sign-in. Each has its own name, so that several tabs can sign in at once.
func (v *visit) flowCookie(state string) *http.Cookie {
	return &http.Cookie{
		Name:     flowCookiePrefix + state[:min(len(state), 8)],
		Path:     v.config.Base.Join(SSOCallbackPath),
		MaxAge:   int(flowLifetime.Seconds()),
		HttpOnly: true,
		// A strict cookie would not be sent when the provider redirects back.
		SameSite: http.SameSiteLaxMode,
		Secure:   strings.HasPrefix(v.service.PublicURL(), "https:"),
	}
}

// beginSSO sends the browser to the provider. A link leads here, since form-action would block a form's redirect.
func (v *visit) beginSSO() error {
	if v.config.SSO == nil {
		return v.noPage()
	}
	flow := oidcauth.NewFlow()
	authURL, err := v.config.SSO.Begin(v.ctx, flow)
	if err != nil {
		return fmt.Errorf("beginning single sign-on: %w", err)
	}
	next := returnPath(v.query("next"))
	if len(next) > maxReturnPath {
		next = Prefix
	}
	cookie := v.flowCookie(flow.State())
	cookie.Value = string(flow) + "." + base64.RawURLEncoding.EncodeToString([]byte(next))
	http.SetCookie(v.w, cookie)
	v.status = http.StatusSeeOther
	http.Redirect(v.w, v.r, authURL, v.status)
	return nil
}

// readFlow returns the secret of the sign-in that the request's state names, which is empty if the browser has
// none, and the page to return to.
func (v *visit) readFlow() (flow, next string) {
	cookie, err := v.r.Cookie(v.flowCookie(v.query("state")).Name)
	if err != nil {
		return "", returnPath(v.query("next"))
	}
	flow, encoded, _ := strings.Cut(cookie.Value, ".")
	decoded, _ := base64.RawURLEncoding.DecodeString(encoded) // returnPath checks whatever comes of it.
	return flow, returnPath(string(decoded))
}

func (v *visit) finishSSO() error {
	if v.config.SSO == nil {
		return v.noPage()
	}
	flow, next := v.readFlow()
	if flow != "" {
		spent := v.flowCookie(v.query("state"))
		spent.MaxAge = -1
		http.SetCookie(v.w, spent)
	}
	caller, err := v.config.SSO.Finish(v.ctx, v.credential(flow), v.r.URL.Query())
	if err != nil {
		return fmt.Errorf("finishing single sign-on: %w", err)
	}
	v.renewDeadline()
	return v.openSession(caller, next)
}

// ssoRefusedPage is the sign-in page, from which another try still leads to the page first asked for.
func (v *visit) ssoRefusedPage() error {
	if v.config.SSO == nil {
		return v.showError(v.problem)
	}
	_, next := v.readFlow()
	return render(v, "sign_in", next)
}
