package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/models"
)

// routeNotes is a chapter's entry for a route.
type routeNotes struct {
	ID, Summary string
	// Parameters, Body and Answer name components.
	Parameters   []string
	Body, Answer string
	OptionalBody bool
	Status       int
	// MediaType is the answer's, unless that is JSON.
	MediaType string
	// Errors are those that do not follow from taking a token, a body or a query.
	Errors []int
}

type openAPIOperation struct {
	ID          string                 `json:"operationId,omitempty"`
	Summary     string                 `json:"summary,omitempty"`
	Description string                 `json:"description,omitempty"`
	Tags        []string               `json:"tags,omitempty"`
	Security    []openAPISecurity      `json:"security"`
	Parameters  []openAPIParameter     `json:"parameters,omitempty"`
	RequestBody *openAPIBody           `json:"requestBody,omitempty"`
	Responses   map[string]openAPIBody `json:"responses"`
}

// openAPISecurity is one of the alternatives that let a caller in.
type openAPISecurity struct {
	Token []models.Role `json:"token"`
}

// openAPIParameter has either Ref or the rest.
type openAPIParameter struct {
	Ref         string          `json:"$ref,omitempty"`
	Name        string          `json:"name,omitempty"`
	In          string          `json:"in,omitempty"`
	Description string          `json:"description,omitempty"`
	Required    bool            `json:"required,omitempty"`
	Schema      json.RawMessage `json:"schema,omitempty"`
}

// openAPIBody is a request's body, or a response.
type openAPIBody struct {
	Description string                  `json:"description,omitempty"`
	Required    bool                    `json:"required,omitempty"`
	Content     map[string]openAPIMedia `json:"content,omitempty"`
}

type openAPIMedia struct {
	Schema json.RawMessage `json:"schema"`
}

const (
	jsonMediaType = "application/json"
	schemasPath   = "#/components/schemas/"
)

// schemaRef needs no escaping, since a component's name has only letters, digits and ._-
func schemaRef(name string) json.RawMessage {
	return json.RawMessage(`{"$ref":"` + schemasPath + name + `"}`)
}

func contentOf(mediaType, schema string) map[string]openAPIMedia {
	if schema == "" {
		return nil
	}
	return map[string]openAPIMedia{mediaType: {schemaRef(schema)}}
}

var pathParameter = regexp.MustCompile(`:(\w+)`)

// addRoutes adds the routes that a chapter describes, and reports whether there were any.
func (d *openAPIDocument) addRoutes(ch chapter, routes []Route) (added bool) {
	for _, route := range routes {
		notes, described := ch.Operations[route.Method+" "+strings.TrimPrefix(route.Path, Prefix)]
		if !described {
			continue
		}
		operation := describeRoute(route, notes)
		operation.Tags = []string{ch.Tag}
		if slices.ContainsFunc(routes, func(other Route) bool { return other.Path == Prefix+route.Path }) {
			operation.ID += "Unprefixed"
		}
		path := pathParameter.ReplaceAllString(route.Path, "{$1}")
		if d.Paths[path] == nil {
			d.Paths[path] = openAPIPath{}
		}
		d.Paths[path][strings.ToLower(route.Method)], added = operation, true
	}
	return added
}

func describeRoute(route Route, notes routeNotes) openAPIOperation {
	operation := openAPIOperation{
		ID: notes.ID, Summary: notes.Summary,
		Security: viewAll(route.Roles, func(role models.Role) openAPISecurity { return openAPISecurity{[]models.Role{role}} }),
		Responses: map[string]openAPIBody{strconv.Itoa(notes.Status): {
			Description: http.StatusText(notes.Status), Content: contentOf(cmp.Or(notes.MediaType, jsonMediaType), notes.Answer),
		}},
	}
	var parameters []string
	for _, match := range pathParameter.FindAllStringSubmatch(route.Path, -1) {
		parameters = append(parameters, match[1])
	}
	if parameters = append(parameters, notes.Parameters...); len(route.Roles) > 0 {
		parameters = append(parameters, orgHeader)
		operation.Description = fmt.Sprintf("Roles: %s.", strings.Join(viewAll(route.Roles, func(role models.Role) string { return string(role) }), ", "))
	}
	operation.Parameters = viewAll(parameters, func(name string) openAPIParameter { return openAPIParameter{Ref: "#/components/parameters/" + name} })
	if notes.Body != "" {
		operation.RequestBody = &openAPIBody{Required: !notes.OptionalBody, Content: contentOf(jsonMediaType, notes.Body)}
	}
	for _, status := range errorsOf(route, notes) {
		operation.Responses[strconv.Itoa(status)] = openAPIBody{Description: http.StatusText(status), Content: contentOf("application/problem+json", "Problem")}
	}
	return operation
}

func errorsOf(route Route, notes routeNotes) []int {
	statuses := slices.Clone(notes.Errors)
	if len(route.Roles) > 0 {
		// X-Org-Id can be malformed or unknown on any route, and a token's rate is checked before its role.
		statuses = append(statuses, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusUnprocessableEntity,
			http.StatusTooManyRequests, http.StatusInternalServerError, http.StatusServiceUnavailable)
	}
	if notes.Body != "" || route.Method == http.MethodPost {
		return append(statuses, http.StatusBadRequest, http.StatusRequestEntityTooLarge)
	}
	if len(notes.Parameters) > 0 {
		return append(statuses, http.StatusBadRequest)
	}
	return statuses
}
