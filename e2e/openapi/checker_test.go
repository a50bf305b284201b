package openapi

import (
	"maps"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// checker calls the API, and holds each exchange to the document.
type checker struct {
	document
	api testkit.API
	// untried has each operation, and each of its fields and query parameters, until a request succeeds with it.
	untried map[string]bool
}

func newChecker(d document, api testkit.API) checker {
	c := checker{d, api, map[string]bool{}}
	for _, op := range d.operations {
		c.untried[op.name()] = true
		for _, name := range slices.Concat(d.queryOf(op), d.fieldsOf(op.Get("requestBody.content.application/json.schema"))) {
			c.untried[op.name()+" "+name] = true
		}
	}
	return c
}

func (d document) queryOf(op operation) (names []string) {
	for _, parameter := range op.Get("parameters").Array() {
		if parameter = d.resolve(parameter); parameter.Get("in").String() == "query" {
			names = append(names, parameter.Get("name").String())
		}
	}
	return names
}

func (d document) fieldsOf(schema gjson.Result) []string {
	schema = d.resolve(schema)
	names := slices.Collect(maps.Keys(schema.Get("properties").Map()))
	for _, base := range schema.Get("allOf").Array() {
		names = append(names, d.fieldsOf(base)...)
	}
	return names
}

func (c checker) as(api testkit.API) checker {
	c.api = api
	return c
}

var placeholder = regexp.MustCompile(`\{\w+\}`)

func (c checker) find(method, path string) operation {
	c.t.Helper()
	matching := slices.DeleteFunc(slices.Clone(c.operations), func(op operation) bool {
		return op.method != method || !slices.EqualFunc(strings.Split(op.path, "/"), strings.Split(path, "/"), func(want, got string) bool {
			return want == got || placeholder.MatchString(want)
		})
	})
	require.Len(c.t, matching, 1, "operations for %s %s", method, path)
	return matching[0]
}

// do sends a request such as "GET /healthz", and requires a status and a documented answer.
// A request that succeeds must be a documented one too.
func (c checker) do(status int, request, body string) testkit.Answer {
	c.t.Helper()
	method, target, _ := strings.Cut(request, " ")
	path, query, _ := strings.Cut(target, "?")
	op := c.find(method, path)
	var answer testkit.Answer
	// On a loaded machine Temporal can be too slow for a manual retry.
	testkit.Await(c.t, request+" to be available", func() bool {
		answer = c.api.Do(method, target, body)
		c.checkAnswer(op, answer)
		return answer.Status != http.StatusServiceUnavailable
	})
	require.Equal(c.t, status, answer.Status, "%s: %s", request, answer.Body)
	if status < http.StatusBadRequest {
		c.checkRequest(op, query, body)
	}
	return answer
}

func (c checker) checkAnswer(op operation, answer testkit.Answer) {
	c.t.Helper()
	status := strconv.Itoa(answer.Status)
	response := op.Get("responses").Map()[status]
	require.True(c.t, response.Exists(), "%s does not document %s", op.name(), status)
	require.Equal(c.t, answer.Body != "", response.Get("content").Exists(), op.name())
	if answer.Body == "" {
		return
	}
	mediaType, _, err := mime.ParseMediaType(answer.Header.Get("Content-Type"))
	require.NoError(c.t, err)
	body := answer.Body
	if mediaType == "text/plain" {
		body = string(gjson.AppendJSONString(nil, body))
	}
	require.NoError(c.t, c.check(body, "paths", op.path, strings.ToLower(op.method), "responses", status, "content", mediaType, "schema"), "%s: %s", op.name(), body)
}

func (c checker) checkBody(op operation, body string) error {
	c.t.Helper()
	return c.check(body, "paths", op.path, strings.ToLower(op.method), "requestBody", "content", "application/json", "schema")
}

func (c checker) checkRequest(op operation, query, body string) {
	c.t.Helper()
	delete(c.untried, op.name())
	parameters, err := url.ParseQuery(query)
	require.NoError(c.t, err)
	for name := range parameters {
		require.Contains(c.t, c.queryOf(op), name, op.name())
		delete(c.untried, op.name()+" "+name)
	}
	if body == "" {
		require.False(c.t, op.Get("requestBody.required").Bool(), "%s works without a body", op.name())
		return
	}
	require.NoError(c.t, c.checkBody(op, body), op.name())
	for name := range gjson.Parse(body).Map() {
		delete(c.untried, op.name()+" "+name)
	}
}
