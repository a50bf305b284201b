package portal

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

const cookieName = "postrider_session"

// cookie returns the session cookie. It lasts until the browser closes, and the server expires the session separately.
func (v *visit) cookie(session string) *http.Cookie {
	cookie := &http.Cookie{
		Name:     cookieName,
		Value:    session,
		Path:     v.config.Base.Join(Prefix),
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
		Secure:   strings.HasPrefix(v.service.PublicURL(), "https:"),
	}
	if len(v.config.FrameOrigins) > 0 {
		// Inside another site's frame, browsers keep only this kind of cookie.
		cookie.SameSite = http.SameSiteNoneMode
		cookie.Secure = true
		cookie.Partitioned = true
	}
	return cookie
}

func (v *visit) credential(value string) service.Credential {
	return service.Credential{Value: value, RemoteAddr: v.r.RemoteAddr}
}

// authenticate sets v.caller and v.formToken from the session cookie.
func (v *visit) authenticate() error {
	signedOut := service.Refuse(service.CodeUnauthorized, "you are not signed in, or your session has expired")
	cookie, err := v.r.Cookie(cookieName)
	if err != nil {
		return signedOut
	}
	caller, err := v.service.Session(v.ctx, v.credential(cookie.Value))
	if hasCode(err, service.CodeUnauthorized) {
		return signedOut
	}
	if err != nil {
		return fmt.Errorf("reading the session: %w", err)
	}
	v.caller = caller
	v.formToken = formToken(cookie.Value)
	return nil
}

// authorize checks that the user has the needed access, and sets v.org for a route under an organization.
// It admits the request of a user who is signed in. For a POST it also parses the form and checks that it came from one of the portal's pages.
func (v *visit) authorize(needed access) error {
	if needed == webUIAdmin {
		return nil
	}
	posted := v.r.Method == http.MethodPost
	if posted {
		if err := v.checkOrigin(); err != nil {
			return err
		}
	}
	if needed == anyone && posted {
		return v.readSignInForm()
	}
	if needed == anyone {
		return nil
	}
	if needed == public {
		v.public = true
		return v.admit(service.Caller{})
	}
	if err := v.authenticate(); err != nil {
		return err
	}
	if err := v.admit(v.caller); err != nil {
		return err
	}
	if posted {
		if err := v.readForm(); err != nil {
			return err
		}
		if err := v.checkFormToken(); err != nil {
			return err
		}
	}
	if needed == signedIn {
		return nil
	}
	ref, err := models.ParseRef(v.r.PathValue("org"))
	if err != nil {
		return v.noPage()
	}
	org, err := v.service.FindOrganization(v.ctx, v.caller, ref)
	if err != nil {
		return fmt.Errorf("reading the organization: %w", err)
	}
	v.caller, err = v.service.ActAs(v.ctx, v.caller, org.ID)
	if err != nil {
		return fmt.Errorf("switching to the organization: %w", err)
	}
	v.org = org
	if needed == admin && !v.caller.IsAdmin() {
		return service.Refuse(service.CodeForbidden, "this page is for admins; sign in with an admin token to see it")
	}
	return nil
}

func (v *visit) admit(caller service.Caller) error {
	if err := v.service.Admit(v.inFlight, caller); err != nil {
		return fmt.Errorf("admitting the request: %w", err)
	}
	return nil
}

func (v *visit) home() error {
	err := v.authenticate()
	if hasCode(err, service.CodeUnauthorized) {
		return v.redirect(Prefix + "/sign-in")
	}
	if err != nil {
		return err
	}
	return v.redirect(orgPath(v.caller.OrgID) + "/endpoints")
}

// enter exchanges a portal link for a session cookie. The redirect removes the link's token from the address bar.
func (v *visit) enter() error {
	caller, err := v.service.Link(v.ctx, v.credential(v.query("link")))
	if hasCode(err, service.CodeUnauthorized) {
		return v.redirect(Prefix + "/sign-in?expired")
	}
	if err != nil {
		return fmt.Errorf("opening the portal link: %w", err)
	}
	return v.openSession(caller, Prefix)
}

// openSession sets the cookie of a new session, and redirects to next.
func (v *visit) openSession(caller service.Caller, next string) error {
	if err := v.admit(caller); err != nil {
		return err
	}
	session, err := v.service.OpenSession(v.ctx, caller)
	if err != nil {
		return fmt.Errorf("opening a session: %w", err)
	}
	http.SetCookie(v.w, v.cookie(session.Value))
	return v.redirect(next)
}

func (v *visit) signInPage() error {
	if v.r.URL.Query().Has("expired") {
		return service.Refuse(service.CodeUnauthorized, "that link has expired or was revoked; open the portal again from your provider’s dashboard to get a new link")
	}
	return render(v, "sign_in", returnPath(v.r.PostForm.Get("next")))
}

func (v *visit) signIn() error {
	token := v.posted().text("token")
	if token == "" {
		return service.Refuse(service.CodeInvalid, "paste a token to sign in")
	}
	caller, err := v.service.Authenticate(v.ctx, v.credential(strings.TrimSpace(token)))
	if err != nil {
		return fmt.Errorf("checking the token: %w", err)
	}
	return v.openSession(caller, returnPath(v.posted().text("next")))
}

// returnPath returns where to go after signing in: next if it is a page of the portal, and otherwise the home page.
func returnPath(next string) string {
	parsed, err := url.Parse(next)
	isPage := strings.HasPrefix(next, Prefix+"/orgs/") || strings.HasPrefix(next, Prefix+webUIEntry+"?")
	if err != nil || !isPage || strings.Contains(parsed.Path, "..") {
		return Prefix
	}
	return parsed.RequestURI()
}

func (v *visit) signOut() error {
	if err := v.service.CloseSession(v.ctx, v.caller); err != nil {
		return fmt.Errorf("closing the session: %w", err)
	}
	cookies := []*http.Cookie{v.cookie("")}
	if v.config.WebUI != nil {
		// It can hold an earlier session than the one that has just ended.
		cookies = append(cookies, v.webUICookie(""))
	}
	for _, cookie := range cookies {
		cookie.MaxAge = -1
		http.SetCookie(v.w, cookie)
	}
	return v.redirect(Prefix + "/sign-in")
}
