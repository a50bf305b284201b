package main

import (
	"net/http"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/basepath"
	"github.com/postrider-dev/postrider/internal/portal"
)

// mount serves handler under the path of --public-url as well as at the root.
func (p *process) mount(handler http.Handler) http.Handler {
	routes := basepath.Routes{APIPrefix: api.Prefix, Patterns: []string{portal.Prefix + "/*"}}
	if p.webUI != nil {
		routes.Patterns = append(routes.Patterns, portal.WebUIPath+"/*")
	}
	for _, route := range api.Routes(p.active) {
		routes.Patterns = append(routes.Patterns, route.Path)
	}
	return p.basePath.Mount(routes, handler)
}
