package rest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// OrgHeader names the organization that an admin acts as.
const OrgHeader = "X-Org-Id"

// authorize authenticates the request's token, checks that it has one of roles, and sets c.Caller.
func (c *Call) authorize(roles []models.Role) error {
	credential := service.Credential{Value: bearerToken(c.GetHeader("Authorization")), RemoteAddr: c.Request.RemoteAddr}
	caller, err := c.Service.Authenticate(c.Ctx, credential)
	if err != nil {
		return fmt.Errorf("authenticating: %w", err)
	}
	if !slices.Contains(roles, caller.Role) {
		return service.Refuse(service.CodeForbidden, "this route needs a token with the role %s, but this token has the role %s",
			JoinRoles(roles, " or "), caller.Role)
	}
	// An empty header is an error. It usually comes from an unset variable in a script, so it must not select the
	// default organization.
	if len(c.Request.Header.Values(OrgHeader)) > 0 {
		org, err := service.ParseID(OrgHeader, c.GetHeader(OrgHeader))
		if err != nil {
			return err
		}
		caller, err = c.Service.ActAs(c.Ctx, caller, org)
		if err != nil {
			return fmt.Errorf("switching to the organization: %w", err)
		}
	}
	c.Caller = caller
	return nil
}

// bearerToken returns the token in an Authorization header, or "" if the header has another scheme.
func bearerToken(header string) string {
	scheme, token, _ := strings.Cut(header, " ")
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
