// Package portal serves the web pages on which customers manage endpoints and see why a delivery
// failed. They are rendered on the server from the service layer, and work without JavaScript.
package portal

import (
	"cmp"
	"fmt"
	"html/template"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"runtime/debug"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/basepath"
	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/service"
)

// Prefix is the path under which the portal lives. Users see it after Config.Base.
const Prefix = "/portal"

// Observer is told of each response. route is a pattern from the route table, never a path.
type Observer interface {
	Answered(route string, code int)
}

// Config holds the portal's dependencies and settings.
type Config struct {
	Service *service.Service
	// SSO is nil without single sign-on.
	SSO *service.SSO
	// Base starts every path that a browser is given. Requests come without it.
	Base basepath.Path
	// PublicURL, unless nil, is where browsers reach the portal. A proxy may pass on another Host.
	PublicURL *url.URL
	// FrameOrigins may embed the portal. Each comes from ParseOrigin.
	FrameOrigins []Origin
	Brand        Brand
	// PublicCatalog shows the event catalog and the guide to verifying to anyone.
	PublicCatalog bool
	// WebUI, unless nil, is served to admins at WebUIPath. It gets requests without that path, and without credentials.
	WebUI http.Handler
	// TemporalUI is where admins reach the Temporal Web UI. Without it no page links to a workflow.
	TemporalUI *url.URL
	Namespace  string
	Observer   Observer
	Log        *slog.Logger
	// Now, unless nil, replaces the clock by which the public catalog ages.
	Now func() time.Time
}

type portal struct {
	config        Config
	service       *service.Service
	assets        assets
	publicCatalog *publicCatalog
	pages         map[pageName]*template.Template
	crossOrigin   *http.CrossOriginProtection
	requestLog    *service.RequestLog
}

// New returns a handler that serves Prefix and WebUIPath, redirects / to Prefix, and leaves every other path to next.
func New(config Config, next http.Handler) http.Handler {
	if config.Now == nil {
		config.Now = time.Now
	}
	files := newAssets(config.Brand)
	p := &portal{
		config:        config,
		service:       config.Service,
		assets:        files,
		publicCatalog: &publicCatalog{read: config.Service.PublicEventTypes, now: config.Now},
		pages:         parsePages(config, files),
		crossOrigin:   newCrossOriginProtection(config.PublicURL),
		requestLog:    service.NewRequestLog(config.Log),
	}
	mux := http.NewServeMux()
	for _, route := range routes() {
		if route.access == public && !config.PublicCatalog {
			continue
		}
		mux.Handle(route.pattern(), p.handler(route))
	}
	webUI := p.handler(route{access: webUIAdmin, kind: inflight.Free, handle: (*visit).serveWebUI})
	policy := contentPolicy(config.FrameOrigins)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/" && (r.Method == http.MethodGet || r.Method == http.MethodHead):
			http.Redirect(w, r, config.Base.Join(Prefix), http.StatusFound)
		case isUnder(r.URL.Path, Prefix):
			cleanPath(r.URL)
			p.setSecurityHeaders(w.Header(), policy)
			mux.ServeHTTP(w, r)
		case config.WebUI != nil && isUnder(r.URL.Path, WebUIPath):
			setWebUIHeaders(w.Header())
			webUI(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// cleanPath does what the mux would redirect for, leaving out the base path. An escaped slash belongs to an own id, and stays.
func cleanPath(u *url.URL) {
	u.RawPath = path.Clean(u.EscapedPath())
	u.Path, _ = url.PathUnescape(u.RawPath) // EscapedPath is always valid.
}

func isUnder(path, root string) bool { return path == root || strings.HasPrefix(path, root+"/") }

func (p *portal) handler(route route) http.HandlerFunc {
	name := route.pattern()
	return func(w http.ResponseWriter, r *http.Request) {
		began := time.Now()
		request := inflight.Begin(w, r, route.kind)
		defer request.End()
		v := &visit{portal: p, w: w, r: r, ctx: request.Context(), inFlight: request, status: http.StatusOK}
		err := v.run(route)
		var pageErr error
		if err != nil && !v.streaming {
			explained, _ := service.Explain(err)
			pageErr = v.showError(explained)
		}
		p.config.Observer.Answered(name, v.status)
		// The route is logged instead of the URL, which can hold a link's token or users' data.
		p.requestLog.Note(v.ctx, cmp.Or(pageErr, err, v.rejection), slog.String("route", name), slog.Any("org_id", v.caller.OrgID),
			slog.Int("status", v.status), slog.Int64("duration_ms", time.Since(began).Milliseconds()))
		if err != nil && v.streaming {
			panic(http.ErrAbortHandler) // Aborting keeps a partial download from looking complete.
		}
	}
}

// run authorizes the request and calls the route's handler. If the handler rejects a form, run shows the form again
// with the error. It turns a panic into an error.
func (v *visit) run(route route) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if err := v.authorize(route.access); err != nil {
		return err
	}
	if route.changes {
		if err := v.caller.MustWrite(); err != nil {
			return err
		}
	}
	if err := v.findRecord(route); err != nil {
		return err
	}
	err = route.handle(v)
	if err == nil || route.formPage == nil {
		return err
	}
	explained, serverFault := service.Explain(err)
	if serverFault {
		return err
	}
	v.problem = explained
	v.rejection = err
	v.setStatus(explained)
	return route.formPage(v)
}
