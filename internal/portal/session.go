package portal

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
)

const cookieName = "postrider_session"

// cookie lasts until the browser closes. The server ends the session on its own clock.
func (v *visit) cookie(session string) *http.Cookie {
	cookie := &http.Cookie{
		Name: cookieName, Value: session, Path: Prefix, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: strings.HasPrefix(v.service.PublicURL(), "https:"),
	}
	if len(v.config.FrameOrigins) > 0 {
		// The only kind of cookie that browsers keep inside another site's frame.
		cookie.SameSite, cookie.Secure, cookie.Partitioned = http.SameSiteNoneMode, true, true
	}
	return cookie
}

func (v *visit) identify() error {
	cookie, err := v.r.Cookie(cookieName)
	if err == nil {
		v.caller, err = v.service.Session(v.ctx, cookie.Value)
	}
	if cookie == nil || refused(err, service.CodeUnauthorized) {
		return service.Refuse(service.CodeUnauthorized, "you are not signed in, or your session has ended")
	}
	v.formToken = formToken(cookie.Value)
	return err
}

// admit finds out who is visiting which organization, and whether they may.
func (v *visit) admit(needed access) error {
	posted := v.r.Method == http.MethodPost
	if posted {
		if err := v.readForm(); err != nil {
			return err
		}
	}
	if needed == anyone {
		return nil
	}
	if err := v.identify(); err != nil {
		return err
	}
	if posted {
		if err := v.checkFormToken(); err != nil {
			return err
		}
	}
	if needed == signedIn {
		return nil
	}
	org, err := v.service.Organization(v.ctx, v.caller, v.pathID("org"))
	if err != nil {
		return err
	}
	if v.caller, err = v.service.ActAs(v.ctx, v.caller, org.ID); err != nil {
		return err
	}
	if v.org = org; needed == admin && !v.caller.IsAdmin() {
		return service.Refuse(service.CodeForbidden, "this page is for admins; sign in with an admin token to see it")
	}
	return nil
}

func (v *visit) home() error {
	err := v.identify()
	if refused(err, service.CodeUnauthorized) {
		return v.redirect(Prefix + "/sign-in")
	}
	if err != nil {
		return err
	}
	return v.redirect(orgPath(v.caller.OrgID) + "/endpoints")
}

// enter trades a link for a cookie. Its redirect takes the link's token out of the address bar.
func (v *visit) enter() error {
	session, err := v.service.OpenLink(v.ctx, v.query("link"))
	if refused(err, service.CodeUnauthorized) {
		return v.redirect(Prefix + "/sign-in?expired")
	}
	if err != nil {
		return err
	}
	http.SetCookie(v.w, v.cookie(session.Value))
	return v.redirect(Prefix)
}

func (v *visit) signInPage() error {
	if v.r.URL.Query().Has("expired") {
		return service.Refuse(service.CodeUnauthorized, "that link has expired or was revoked; open the portal again from where you got it")
	}
	return render(v, "sign_in", returnPath(v.r.PostForm.Get("next")))
}

func (v *visit) signIn() error {
	token := v.posted().text("token")
	if token == "" {
		return service.Refuse(service.CodeInvalid, "paste a token to sign in")
	}
	session, err := v.service.OpenSession(v.ctx, token)
	if err != nil {
		return err
	}
	http.SetCookie(v.w, v.cookie(session.Value))
	return v.redirect(returnPath(v.posted().text("next")))
}

// returnPath lets a sign-in lead back only to a page of the portal.
func returnPath(next string) string {
	parsed, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(next, Prefix+"/orgs/") || strings.Contains(parsed.Path, "..") {
		return Prefix
	}
	return parsed.RequestURI()
}

func (v *visit) signOut() error {
	if err := v.service.CloseSession(v.ctx, v.caller); err != nil {
		return err
	}
	cookie := v.cookie("")
	cookie.MaxAge = -1
	http.SetCookie(v.w, cookie)
	return v.redirect(Prefix + "/sign-in")
}
