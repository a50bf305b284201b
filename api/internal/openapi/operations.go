package openapi

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/models"
)

type operationObject struct {
	ID          string                `json:"operationId,omitempty"`
	Summary     string                `json:"summary,omitempty"`
	Description string                `json:"description,omitempty"`
	Tags        []string              `json:"tags,omitempty"`
	Security    []securityObject      `json:"security"`
	Parameters  []parameterObject     `json:"parameters,omitempty"`
	RequestBody *bodyObject           `json:"requestBody,omitempty"`
	Responses   map[string]bodyObject `json:"responses"`
}

// securityObject is one of the ways in which a caller may be authorized.
type securityObject struct {
	Token []models.Role `json:"token"`
}

// parameterObject has either Ref or the other fields.
type parameterObject struct {
	Ref         string          `json:"$ref,omitempty"`
	Name        string          `json:"name,omitempty"`
	In          string          `json:"in,omitempty"`
	Description string          `json:"description,omitempty"`
	Required    bool            `json:"required,omitempty"`
	Schema      json.RawMessage `json:"schema,omitempty"`
}

// bodyObject is a request's body, or a response.
type bodyObject struct {
	Description string                  `json:"description,omitempty"`
	Required    bool                    `json:"required,omitempty"`
	Headers     map[string]headerObject `json:"headers,omitempty"`
	Content     map[string]mediaObject  `json:"content,omitempty"`
}

type headerObject struct {
	Description string          `json:"description"`
	Schema      json.RawMessage `json:"schema"`
}

var retryAfterHeader = map[string]headerObject{
	"Retry-After": {Description: "The seconds to wait before trying again.", Schema: json.RawMessage(`{"type":"integer","minimum":1}`)},
}

type mediaObject struct {
	Schema json.RawMessage `json:"schema"`
}

const (
	jsonMediaType = "application/json"
	schemasPath   = "#/components/schemas/"
)

// schemaRef returns a reference to a schema. The name needs no escaping: it has only letters, digits and the characters ._-
func schemaRef(name string) json.RawMessage {
	return json.RawMessage(`{"$ref":"` + schemasPath + name + `"}`)
}

func contentOf(mediaType, schema string) map[string]mediaObject {
	if schema == "" {
		return nil
	}
	return map[string]mediaObject{mediaType: {Schema: schemaRef(schema)}}
}

var pathParameter = regexp.MustCompile(`:(\w+)`)

// addRoutes adds those of a dialect's routes that a section describes.
func (d *Document) addRoutes(s section, dialect rest.Dialect, routes []rest.Route) {
	for _, route := range routes {
		described, ok := s.Operations[route.Method+" "+strings.TrimPrefix(route.Path, dialect.Prefix)]
		if !ok {
			continue
		}
		operation := describeRoute(route, described, dialect.Errors)
		operation.Tags = []string{s.Tag}
		// A route that is served both with and without the prefix needs two operation ids.
		isPrefixedCopy := func(other rest.Route) bool { return other.Path == dialect.Prefix+route.Path }
		if dialect.Prefix != "" && slices.ContainsFunc(routes, isPrefixedCopy) {
			operation.ID += "Unprefixed"
		}
		path := pathParameter.ReplaceAllString(route.Path, "{$1}")
		if d.Paths[path] == nil {
			d.Paths[path] = pathObject{}
		}
		d.Paths[path][strings.ToLower(route.Method)] = operation
	}
}

func describeRoute(route rest.Route, described routeDescription, errorFormat rest.ErrorFormat) operationObject {
	operation := operationObject{
		ID:         described.ID,
		Summary:    described.Summary,
		Security:   rest.ViewAll(route.Roles, func(role models.Role) securityObject { return securityObject{Token: []models.Role{role}} }),
		Parameters: parametersOf(route, described),
		Responses:  map[string]bodyObject{},
	}
	if len(route.Roles) > 0 {
		operation.Description = fmt.Sprintf("Roles: %s.", rest.JoinRoles(route.Roles, ", "))
	}
	if described.Body != "" {
		operation.RequestBody = &bodyObject{Required: !described.OptionalBody, Content: contentOf(jsonMediaType, described.Body)}
	}
	operation.addResponse(described.Status, cmp.Or(described.MediaType, jsonMediaType), described.Response)
	if described.MayCreate {
		operation.addResponse(http.StatusCreated, jsonMediaType, described.Response)
	}
	for _, status := range errorsOf(route, described) {
		operation.addResponse(status, errorFormat.MediaType, errorFormat.Schema)
	}
	return operation
}

func (o *operationObject) addResponse(status int, mediaType, schema string) {
	response := bodyObject{Description: http.StatusText(status), Content: contentOf(mediaType, schema)}
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		response.Headers = retryAfterHeader
	}
	o.Responses[strconv.Itoa(status)] = response
}

// parametersOf returns a reference to each parameter that a route takes in its path, query and headers.
func parametersOf(route rest.Route, described routeDescription) []parameterObject {
	var names []string
	for _, match := range pathParameter.FindAllStringSubmatch(route.Path, -1) {
		names = append(names, match[1])
	}
	names = append(names, described.Parameters...)
	if len(route.Roles) > 0 {
		names = append(names, rest.OrgHeader)
	}
	return rest.ViewAll(names, func(name string) parameterObject { return parameterObject{Ref: "#/components/parameters/" + name} })
}

// errorsOf returns every error status that a route can respond with.
func errorsOf(route rest.Route, described routeDescription) []int {
	statuses := slices.Clone(described.Errors)
	if len(route.Roles) > 0 {
		// X-Org-Id can be malformed or unknown on any route, and a token's rate is checked before its role.
		statuses = append(statuses, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusUnprocessableEntity,
			http.StatusTooManyRequests, http.StatusInternalServerError, http.StatusServiceUnavailable)
	}
	if route.Kind != inflight.Free {
		statuses = append(statuses, http.StatusTooManyRequests, http.StatusServiceUnavailable)
	}
	if described.Body != "" || route.Method == http.MethodPost {
		return append(statuses, http.StatusBadRequest, http.StatusRequestEntityTooLarge)
	}
	if len(described.Parameters) > 0 {
		return append(statuses, http.StatusBadRequest)
	}
	return statuses
}
