package portal

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/felixge/httpsnoop"

	"github.com/postrider-dev/postrider/internal/service"
)

// WebUIPath is the path under which admins find Temporal's Web UI.
const WebUIPath = "/temporal"

const (
	// webUIEntry is the portal's page that leads into the Web UI. The parameter "to" says where. It differs from
	// WebUIPath, which it could be taken for under the base path /portal.
	webUIEntry = "/open-temporal"
	// webUITime bounds a request. Temporal ends its long polls after a minute at most.
	webUITime = 5 * time.Minute
	// maxWebUIBytes is the largest request that Temporal takes.
	maxWebUIBytes = 4 << 20
)

// webUIHeaders are all that the Web UI gets of a request's headers. It would pass others on to Temporal, our cookie and
// token among them.
var webUIHeaders = []string{"Accept", "Accept-Encoding", "Content-Type", "Caller-Type"}

// setWebUIHeaders lets only our own origin frame the Web UI, which shows Markdown in frames of its own.
func setWebUIHeaders(header http.Header) {
	header.Set("Content-Security-Policy", "frame-ancestors 'self'; base-uri 'self'; object-src 'none'")
	header.Set("X-Frame-Options", "SAMEORIGIN")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
}

// webUICookie carries an admin's session to the Web UI. One cookie for both paths would also go to whatever else is on
// this host. Unlike the portal's, it is never sent from inside another site's frame.
func (v *visit) webUICookie(session string) *http.Cookie {
	return &http.Cookie{
		Name:     cookieName,
		Value:    session,
		Path:     v.config.Base.Join(WebUIPath),
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
		Secure:   strings.HasPrefix(v.service.PublicURL(), "https:"),
	}
}

// enterWebUI extends an admin's session to the Web UI, and redirects there.
func (v *visit) enterWebUI() error {
	if v.config.WebUI == nil {
		return v.noPage()
	}
	if err := v.checkWebUIAccess(); err != nil {
		return err
	}
	session, err := v.r.Cookie(cookieName)
	if err != nil {
		return fmt.Errorf("reading the session's cookie: %w", err)
	}
	http.SetCookie(v.w, v.webUICookie(session.Value))
	return v.redirect(webUIReturnPath(v.query("to")))
}

// webUIReturnPath returns to if it is a page of the Web UI, and otherwise its home page.
func webUIReturnPath(to string) string {
	parsed, err := url.Parse(to)
	if err != nil || !strings.HasPrefix(to, WebUIPath+"/") || strings.Contains(parsed.Path, "..") {
		return WebUIPath + "/"
	}
	return parsed.RequestURI()
}

func (v *visit) checkWebUIAccess() error {
	switch {
	case !v.caller.IsAdmin():
		return service.Refuse(service.CodeForbidden, "the Temporal Web UI is for admins; sign in as one, or send an admin token")
	case v.caller.ReadOnly:
		return service.Refuse(service.CodeForbidden, "the Temporal Web UI can retry and cancel deliveries, so a read-only admin may not use it")
	default:
		return nil
	}
}

// serveWebUI passes an admin's request to the Web UI, and sends a browser without a session to sign in.
func (v *visit) serveWebUI() error {
	if v.comesFromAnotherSite() {
		return service.Refuse(service.CodeForbidden, "this request came from another site; open the Temporal Web UI and make it there")
	}
	err := v.authenticateForWebUI()
	if hasCode(err, service.CodeUnauthorized) && v.wantsPage() {
		return v.redirect(Prefix + webUIEntry + "?to=" + url.QueryEscape(v.r.URL.RequestURI()))
	}
	if err != nil {
		return err
	}
	if err := v.checkWebUIAccess(); err != nil {
		return err
	}
	v.passToWebUI()
	return nil
}

// comesFromAnotherSite also holds for reads, except that a link elsewhere, or a sign-in, may lead to one of the UI's pages.
func (v *visit) comesFromAnotherSite() bool {
	// /render shows whatever text its URL holds.
	isPage := !isUnder(v.r.URL.Path, WebUIPath+"/api") && !isUnder(v.r.URL.Path, WebUIPath+"/render")
	if isPage && v.r.Method == http.MethodGet && v.r.Header.Get("Sec-Fetch-Dest") == "document" {
		return false
	}
	asChange := *v.r
	asChange.Method = http.MethodPost // The check lets every GET pass.
	return v.crossOrigin.Check(&asChange) != nil
}

// bearerToken returns the token in the Authorization header. Another scheme there is meant for a proxy.
func (v *visit) bearerToken() (token string, sent bool) {
	scheme, token, _ := strings.Cut(v.r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

func (v *visit) authenticateForWebUI() error {
	token, sent := v.bearerToken()
	if !sent {
		return v.authenticate()
	}
	caller, err := v.service.Authenticate(v.ctx, v.credential(token))
	if err != nil {
		return fmt.Errorf("checking the token: %w", err)
	}
	v.caller = caller
	return nil
}

// wantsPage reports whether a browser is opening a page, and so can be sent to sign in.
func (v *visit) wantsPage() bool {
	_, sentToken := v.bearerToken()
	return !sentToken && v.r.Method == http.MethodGet && strings.Contains(v.r.Header.Get("Accept"), "text/html")
}

// passToWebUI does not use v.ctx, whose deadline would cut off a long poll.
func (v *visit) passToWebUI() {
	ctx, cancel := context.WithTimeout(v.r.Context(), webUITime)
	defer cancel()
	_ = http.NewResponseController(v.w).SetWriteDeadline(time.Now().Add(webUITime)) // If this fails, the server's timeout applies.

	request := v.r.Clone(ctx)
	request.Body = http.MaxBytesReader(v.w, v.r.Body, maxWebUIBytes)
	request.Header = http.Header{}
	for _, name := range webUIHeaders {
		if values := v.r.Header.Values(name); len(values) > 0 {
			request.Header[name] = values
		}
	}
	if request.URL.Path == WebUIPath {
		request.URL.Path += "/"
	}
	v.status = httpsnoop.CaptureMetrics(http.StripPrefix(WebUIPath, v.config.WebUI), v.w, request).Code
}
