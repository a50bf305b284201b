package rest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// authorize authenticates the request's token, checks that it may call the route, and sets c.Caller.
func (c *Call) authorize(route Route) error {
	credential := service.Credential{Value: c.BearerToken(), RemoteAddr: c.Request.RemoteAddr}
	caller, err := c.Service.Authenticate(c.Ctx, credential)
	if err != nil {
		return fmt.Errorf("authenticating: %w", err)
	}
	if !slices.Contains(route.Roles, caller.Role) {
		return service.Refuse(service.CodeForbidden, "this route needs a token with the role %s, but this token has the role %s",
			JoinRoles(route.Roles, " or "), caller.Role)
	}
	c.Caller = caller
	if route.Method != http.MethodGet && !route.evenReadOnly {
		return caller.MustWrite()
	}
	return nil
}

// BearerToken returns the token in the Authorization header, or "" if the header has another scheme.
func (c *Call) BearerToken() string {
	scheme, token, _ := strings.Cut(c.GetHeader("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// JoinRoles returns the names of roles with separator between them.
func JoinRoles(roles []models.Role, separator string) string {
	names := ViewAll(roles, func(role models.Role) string { return string(role) })
	return strings.Join(names, separator)
}
