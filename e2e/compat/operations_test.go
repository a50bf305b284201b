package compat

import (
	"fmt"
	"maps"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"
)

// direction says who writes a value. A program must still be able to send what it sent, and to read what it read.
type direction int

const (
	sent direction = iota
	received
)

// comparison collects the breaks between two OpenAPI documents.
type comparison struct {
	breaks []string
	// open are the schemas being compared further up, so that a recursive schema ends.
	open []schemaPair
}

func (c *comparison) report(where, format string, args ...any) {
	c.breaks = append(c.breaks, where+": "+fmt.Sprintf(format, args...))
}

// openAPIBreaks returns what would break a program written against the old document.
func openAPIBreaks(old, now *openapi3.T) []string {
	var c comparison
	c.paths(old.Paths.Map(), now.Paths.Map(), sent, received)
	// A receiver reads a webhook's request, and writes its response.
	c.paths(old.Webhooks, now.Webhooks, received, sent)
	slices.Sort(c.breaks)
	return c.breaks
}

func (c *comparison) paths(old, now map[string]*openapi3.PathItem, request, response direction) {
	for path, oldItem := range old {
		for method, oldOperation := range oldItem.Operations() {
			where := method + " " + path
			if now[path] == nil || now[path].GetOperation(method) == nil {
				c.report(where, "removed")
				continue
			}
			operation := now[path].GetOperation(method)
			if operation.OperationID != oldOperation.OperationID {
				c.report(where, "operationId changed from %q to %q", oldOperation.OperationID, operation.OperationID)
			}
			c.roles(where, rolesOf(oldOperation), rolesOf(operation))
			c.parameters(where, parametersOf(oldItem, oldOperation), parametersOf(now[path], operation), request)
			c.requestBody(where+" request", bodyOf(oldOperation), bodyOf(operation), request)
			c.responses(where, oldOperation.Responses, operation.Responses, response)
		}
	}
}

// rolesOf returns the ways to be let in. With none, anyone is.
func rolesOf(operation *openapi3.Operation) (roles []string) {
	if operation.Security == nil {
		return nil
	}
	for _, requirement := range *operation.Security {
		roles = append(roles, fmt.Sprint(requirement))
	}
	return roles
}

func (c *comparison) roles(where string, old, now []string) {
	if len(now) == 0 {
		return
	}
	if len(old) == 0 {
		c.report(where, "now needs a token")
	}
	for _, role := range missingFrom(now, old) {
		c.report(where, "no longer admits %s", role)
	}
}

func parametersOf(item *openapi3.PathItem, operation *openapi3.Operation) map[string]*openapi3.Parameter {
	parameters := map[string]*openapi3.Parameter{}
	for _, parameter := range slices.Concat(item.Parameters, operation.Parameters) {
		parameters[parameter.Value.In+" parameter "+parameter.Value.Name] = parameter.Value
	}
	return parameters
}

func (c *comparison) parameters(where string, old, now map[string]*openapi3.Parameter, d direction) {
	for name, oldParameter := range old {
		parameter := now[name]
		if parameter == nil {
			c.report(where+" "+name, "removed")
			continue
		}
		c.required(where+" "+name, oldParameter.Required, parameter.Required, d)
		c.schema(where+" "+name, conjunction{oldParameter.Schema}, conjunction{parameter.Schema}, d)
	}
	for name, parameter := range now {
		if old[name] == nil {
			c.required(where+" "+name, false, parameter.Required, d)
		}
	}
}

func (c *comparison) required(where string, old, now bool, d direction) {
	if d == sent && now && !old {
		c.report(where, "now required")
	}
	if d == received && old && !now {
		c.report(where, "no longer required")
	}
}

func bodyOf(operation *openapi3.Operation) *openapi3.RequestBody {
	if operation.RequestBody == nil {
		return &openapi3.RequestBody{}
	}
	return operation.RequestBody.Value
}

func (c *comparison) requestBody(where string, old, now *openapi3.RequestBody, d direction) {
	c.required(where, old.Required, now.Required, d)
	c.content(where, old.Content, now.Content, d)
}

func (c *comparison) responses(where string, old, now *openapi3.Responses, d direction) {
	for status, oldResponse := range old.Map() {
		response := now.Value(status)
		if response == nil {
			c.report(where+" response "+status, "removed")
			continue
		}
		c.content(where+" response "+status, oldResponse.Value.Content, response.Value.Content, d)
	}
}

func (c *comparison) content(where string, old, now openapi3.Content, d direction) {
	for _, mediaType := range slices.Sorted(maps.Keys(old)) {
		if now[mediaType] == nil {
			c.report(where, "%s removed", mediaType)
			continue
		}
		c.schema(where+" body", conjunction{old[mediaType].Schema}, conjunction{now[mediaType].Schema}, d)
	}
}

// missingFrom returns the wanted values that a list lacks.
func missingFrom(list, wanted []string) []string {
	return slices.DeleteFunc(slices.Clone(wanted), func(value string) bool { return slices.Contains(list, value) })
}
