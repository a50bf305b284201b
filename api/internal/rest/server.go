package rest

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"
	"go.opentelemetry.io/otel/propagation"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// Observer is told of each response. route is a pattern from the route table, never a path.
type Observer interface {
	Answered(route string, code int)
}

// Server serves the routes of its dialects, and holds what their handlers depend on.
type Server struct {
	// Dialects starts with the main dialect, which reports errors for paths that are under no dialect's prefix.
	Dialects []Dialect
	Service  *service.Service
	Healthy  func() error
	Ready    func(context.Context) error
	Metrics  http.Handler
	Observer Observer
	Version  string
	Log      *slog.Logger

	// served are the dialects that have routes under the profile.
	served     []Dialect
	requestLog *service.RequestLog
}

// Call is one request, as a handler sees it.
type Call struct {
	*gin.Context
	*Server
	// Ctx is the context to pass to the service. It has the deadline, which ReadBody renews.
	Ctx context.Context
	// Caller is set on routes that need a token.
	Caller service.Caller
	// Ref is the path's :id, or zero if that is no valid id. ID is its UUID, or else uuid.Nil, which matches no record.
	Ref models.Ref
	ID  uuid.UUID

	// takesAllOrgs is true if the route knows the parameter all_orgs, and allOrgs if the request has turned it on.
	takesAllOrgs, allOrgs bool
	// body is set if it has been read for its organization.
	body     *Fields
	inFlight *inflight.Request
}

// unknownRoute stands for the route in logs and metrics when a request matches none.
const unknownRoute = "unknown"

// Handler returns a handler for the routes that the dialects serve under a profile.
func (s *Server) Handler(p *profile.Profile) http.Handler {
	s.requestLog = service.NewRequestLog(s.Log)
	gin.SetMode(gin.ReleaseMode)
	engine := gin.New()
	engine.RedirectTrailingSlash = false
	// An own id may hold an escaped slash. Gin's own unescaping would turn a plus into a space.
	engine.UseRawPath = true
	engine.UnescapePathValues = false
	engine.ForwardedByClientIP = false
	engine.HandleMethodNotAllowed = true
	for _, dialect := range s.Dialects {
		routes := dialect.Routes(p)
		if len(routes) > 0 {
			s.served = append(s.served, dialect)
		}
		for _, route := range routes {
			handler := s.routeHandler(route, dialect.Errors)
			engine.Handle(route.Method, route.Path, handler)
			if route.Method == http.MethodGet {
				engine.HEAD(route.Path, handler) // net/http drops the body.
			}
		}
	}
	engine.NoRoute(s.unmatchedHandler(routeNotFound))
	engine.NoMethod(s.unmatchedHandler(methodNotAllowed))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A trailing slash is dropped instead of redirected, because many clients turn a redirected POST into a GET.
		r.URL.RawPath = r.URL.EscapedPath()
		if len(r.URL.RawPath) > 1 && strings.HasSuffix(r.URL.RawPath, "/") {
			r.URL.RawPath = strings.TrimSuffix(r.URL.RawPath, "/")
			r.URL.Path = strings.TrimSuffix(r.URL.Path, "/")
		}
		engine.ServeHTTP(w, r)
	})
}

// unmatchedHandler handles requests that match no route, in the error format of the dialect that their path is under.
func (s *Server) unmatchedHandler(handle func(*Call) error) gin.HandlerFunc {
	route := Route{Path: unknownRoute, handle: func(c *Call) error {
		for _, dialect := range s.served {
			if dialect.Unmatched != nil && dialect.Unmatched(c) {
				return nil
			}
		}
		return handle(c)
	}}
	return func(g *gin.Context) {
		s.routeHandler(route, s.dialectOf(g.Request.URL.Path).Errors)(g)
	}
}

func (s *Server) dialectOf(path string) Dialect {
	for _, dialect := range s.served {
		if dialect.Prefix != "" && strings.HasPrefix(path+"/", dialect.Prefix+"/") {
			return dialect
		}
	}
	return s.Dialects[0]
}

func routeNotFound(c *Call) error {
	prefix := c.dialectOf(c.Request.URL.Path).Prefix
	return service.Refuse(service.CodeNotFound, "there is no such route; most routes start with %s, and /openapi.json lists them all", prefix)
}

func methodNotAllowed(c *Call) error {
	return service.Refuse(service.CodeMethodNotAllowed, "this method is not allowed on this route; use %s", c.Writer.Header().Get("Allow"))
}

// routeHandler runs a route, reports its error if there is one, and logs and counts the response.
func (s *Server) routeHandler(route Route, format ErrorFormat) gin.HandlerFunc {
	name := strings.TrimSpace(route.Method + " " + route.Path)
	return func(g *gin.Context) {
		began := time.Now()
		id := requestID(g.GetHeader(requestIDHeader))
		request := inflight.Begin(g.Writer, g.Request, route.Kind)
		defer request.End()
		c := &Call{Context: g, Server: s, Ctx: request.Context(), inFlight: request}
		c.Header(requestIDHeader, id)

		err := c.run(route)
		if err != nil {
			explained, _ := service.Explain(err)
			c.writeError(format, explained)
		}

		s.Observer.Answered(name, c.Writer.Status())
		if err != nil || s.Log.Enabled(c.Ctx, slog.LevelDebug) {
			// The route is logged instead of the URL, which can hold users' data.
			s.requestLog.Note(c.Ctx, err, slog.String("request_id", id), slog.String("route", name), slog.Any("id", c.ID),
				slog.Any("org_id", c.Caller.OrgID), slog.Int("status", c.Writer.Status()), slog.Int64("duration_ms", time.Since(began).Milliseconds()))
		}
	}
}

// run authorizes and admits the call, and passes it to the route's handler. It turns a panic into an error.
func (c *Call) run(route Route) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	for i, param := range c.Params {
		c.Params[i].Value, _ = url.PathUnescape(param.Value) // net/http has checked the escapes
	}
	c.Ref, _ = models.ParseRef(c.Param("id"))
	c.ID = c.Ref.ID
	steps := []func(Route) error{c.admit}
	if len(route.Roles) > 0 {
		// The body comes after admission, since it takes memory.
		steps = []func(Route) error{c.authorize, c.enterOrgInPath, c.nameOrgOutsideBody, c.admit, c.nameOrgInBody, c.spanOrgs, c.checkOrgIsNamed}
	}
	for _, step := range steps {
		if err := step(route); err != nil {
			return err
		}
	}
	return route.handle(c)
}

func (c *Call) admit(route Route) error {
	if route.Kind == inflight.Free {
		return nil
	}
	if err := c.Service.Admit(c.inFlight, c.Caller); err != nil {
		return fmt.Errorf("admitting the request: %w", err)
	}
	return nil
}

const readyTimeout = 2 * time.Second

// CheckReady returns the error to show anyone while the process is not ready.
func (c *Call) CheckReady() error {
	ctx, cancel := context.WithTimeout(c.Ctx, readyTimeout)
	defer cancel()
	if err := c.Ready(ctx); err != nil {
		return service.Refuse(service.CodeUnavailable, "%s", err)
	}
	return nil
}

// JoinTrace makes the request part of the publisher's trace.
func (c *Call) JoinTrace() {
	c.Ctx = propagation.TraceContext{}.Extract(c.Ctx, propagation.HeaderCarrier(c.Request.Header))
}

const (
	requestIDHeader   = "X-Request-Id"
	maxRequestIDBytes = 128
)

// requestID returns the client's request id if it is safe to log and to send back, and otherwise a new one.
func requestID(given string) string {
	unprintable := func(r rune) bool { return r <= ' ' || r > '~' }
	if given == "" || len(given) > maxRequestIDBytes || strings.ContainsFunc(given, unprintable) {
		return uuid.NewString()
	}
	return given
}
