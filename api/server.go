// Package api serves the REST API: routes, authentication, and JSON in and out.
package api

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
)

// Observer is told of each answer. route is a pattern from the route table, never a path.
type Observer interface {
	Answered(route string, code int)
}

// Config is what the API works with.
type Config struct {
	Service *service.Service
	// Ready returns nil while the process can do its job, and else a reason that is fit to publish.
	Ready    func(context.Context) error
	Metrics  http.Handler
	Observer Observer
	// Version goes into the OpenAPI document.
	Version string
	Log     *slog.Logger
}

type server struct {
	config  Config
	service *service.Service
}

// New returns the API's handler.
func New(config Config) http.Handler {
	s := &server{config, config.Service}
	return s.serve(Routes(config.Service.Profile()))
}

// NewProbes returns a handler with only /healthz and /readyz, for a process that serves no API. Service may be nil.
func NewProbes(config Config) http.Handler {
	return (&server{config: config}).serve(probeRoutes())
}

func (s *server) serve(routes []Route) http.Handler {
	gin.SetMode(gin.ReleaseMode)
	engine := gin.New()
	engine.RedirectTrailingSlash, engine.ForwardedByClientIP, engine.HandleMethodNotAllowed = false, false, true
	for _, route := range routes {
		engine.Handle(route.Method, route.Path, s.handler(route))
	}
	engine.NoRoute(s.handler(Route{Path: "unknown", handle: (*server).noRoute}))
	engine.NoMethod(s.handler(Route{Path: "unknown", handle: (*server).noMethod}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Served and not redirected: many clients turn a redirected POST into a GET.
		if len(r.URL.Path) > 1 {
			r.URL.Path = strings.TrimSuffix(r.URL.Path, "/")
		}
		engine.ServeHTTP(w, r)
	})
}

func (s *server) noRoute(*call) error {
	return service.Refuse(service.CodeNotFound, "there is no such route; /openapi.json lists them, and most start with %s", Prefix)
}

func (s *server) noMethod(c *call) error {
	return service.Refuse(service.CodeMethodNotAllowed, "this route takes %s", c.Writer.Header().Get("Allow"))
}

// call is one request on its way through a handler.
type call struct {
	*gin.Context
	ctx    context.Context
	caller service.Caller
	// id is the path's :id. One that is no UUID is nil, and so found nowhere.
	id uuid.UUID
}

const requestIDHeader = "X-Request-Id"

func requestID(given string) string {
	if given == "" || len(given) > 128 || strings.ContainsFunc(given, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return uuid.NewString()
	}
	return given
}

func (s *server) handler(route Route) gin.HandlerFunc {
	name := strings.TrimSpace(route.Method + " " + route.Path)
	return func(g *gin.Context) {
		began, id := time.Now(), requestID(g.GetHeader(requestIDHeader))
		c := &call{Context: g, ctx: g.Request.Context()}
		c.Header(requestIDHeader, id)
		level := slog.LevelDebug
		var fault error
		if err := s.run(route, c); err != nil {
			explained, ours := service.Explain(err)
			if c.problem(explained); ours {
				level, fault = slog.LevelError, err
			}
		}
		s.config.Observer.Answered(name, c.Writer.Status())
		if s.config.Log.Enabled(c.ctx, level) {
			// The route and not the URL, which holds users' text.
			s.config.Log.Log(c.ctx, level, "request", "request_id", id, "route", name, "id", c.id, "status", c.Writer.Status(),
				"duration_ms", time.Since(began).Milliseconds(), "error", fault)
		}
	}
}

func (s *server) run(route Route, c *call) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if len(route.Roles) > 0 {
		if err := s.authorize(route, c); err != nil {
			return err
		}
	}
	if id := c.Param("id"); id != "" {
		c.id, _ = service.ParseID("id", id)
	}
	return route.handle(s, c)
}

const orgHeader = "X-Org-Id"

func (s *server) authorize(route Route, c *call) (err error) {
	scheme, token, _ := strings.Cut(c.GetHeader("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		token = ""
	}
	if c.caller, err = s.service.Authenticate(c.ctx, strings.TrimSpace(token)); err != nil {
		return err
	}
	if !slices.Contains(route.Roles, c.caller.Role) {
		return service.Refuse(service.CodeForbidden, "this route is for the roles %v, and the token's is %s", route.Roles, c.caller.Role)
	}
	if len(c.Request.Header.Values(orgHeader)) == 0 {
		return nil
	}
	// An empty one is an unset variable in a script, and must not mean the default organization.
	org, err := service.ParseID(orgHeader, c.GetHeader(orgHeader))
	if err == nil {
		c.caller, err = s.service.ActAs(c.ctx, c.caller, org)
	}
	return err
}
