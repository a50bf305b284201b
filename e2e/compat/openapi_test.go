package compat

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// openAPISuffix follows a profile's name, in the name of the document that was served under it.
const openAPISuffix = ".openapi.json.gz"

// echoedWidenings are no breaks: a response has the new kind of value only where the platform itself has published one,
// which the release refused.
var echoedWidenings = []string{
	"GET /notifications/events response 200 body.data[].data: type changed from [object] to [object array]",
	"GET /notifications/events/{id} response 200 body.data: type changed from [object] to [object array]",
}

func TestTheOpenAPIDocumentKeepsWhatWasReleased(t *testing.T) {
	t.Parallel()
	released := map[string][]string{}
	if *recordAs != "" {
		for _, name := range profile.Names() {
			record(t, name+openAPISuffix, compress(t, servedDocument(t, name)))
		}
	}
	for _, baseline := range baselines(t, "*"+openAPISuffix) {
		name := strings.TrimSuffix(filepath.Base(baseline), openAPISuffix)
		released[name] = append(released[name], baseline)
	}
	for name, files := range released {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			current := parseDocument(t, servedDocument(t, name))
			for _, baseline := range files {
				old := parseDocument(t, readCompressed(t, baseline))
				require.NotZero(t, old.Paths.Len(), baseline)
				for _, problem := range openAPIBreaks(old, current) {
					if !slices.Contains(echoedWidenings, problem) {
						t.Errorf("%s: %s", baseline, problem)
					}
				}
			}
		})
	}
}

func servedDocument(t *testing.T, profileName string) []byte {
	t.Helper()
	server := testkit.Serve(t, "--profile", profileName)
	defer server.Kill()
	return []byte(server.Get("/openapi.json").Body)
}

func parseDocument(t *testing.T, text []byte) *openapi3.T {
	t.Helper()
	document, err := openapi3.NewLoader().LoadFromData(text)
	require.NoError(t, err)
	return document
}

func compress(t *testing.T, text []byte) []byte {
	t.Helper()
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	_, err := writer.Write(text)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return compressed.Bytes()
}

func readCompressed(t *testing.T, path string) []byte {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	reader, err := gzip.NewReader(file)
	require.NoError(t, err)
	text, err := io.ReadAll(reader)
	require.NoError(t, err)
	return text
}

const sampleDocument = `
openapi: 3.1.0
info: {title: Sample, version: "1"}
paths:
  /things:
    post:
      operationId: createThing
      description: Makes a thing.
      security: [{token: [admin]}, {token: [org]}]
      parameters: [{name: limit, in: query, schema: {type: integer, maximum: 250}}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/NewThing"}}}}
      responses:
        "201": {description: Created, content: {application/json: {schema: {$ref: "#/components/schemas/Thing"}}}}
        "409": {description: Conflict}
  /healthz:
    get: {security: [], responses: {"200": {description: OK}}}
webhooks:
  thing.made:
    post:
      parameters: [{name: X-Signature, in: header, required: true, schema: {type: string}}]
      requestBody: {content: {application/json: {schema: {type: object, required: [at], properties: {at: {type: string}}}}}}
      responses: {2XX: {description: Delivered}}
components:
  schemas:
    Change:
      type: object
      properties:
        url: {type: string, maxLength: 2048}
        tags: {type: array, minItems: 1, items: {type: string}}
        headers: {type: object, additionalProperties: {type: [string, "null"]}}
        auth: {oneOf: [{type: object, properties: {user: {type: string}}}, {type: "null"}]}
    NewThing:
      allOf: [{$ref: "#/components/schemas/Change"}]
      required: [url]
    Thing:
      type: object
      required: [id, status]
      properties:
        id: {type: string, format: uuid}
        status: {type: string, enum: [pending, failed]}
        size: {type: integer}
        parts: {type: array, items: {$ref: "#/components/schemas/Thing"}}
`

func TestTheOpenAPICheckTellsBreaksFromSafeChanges(t *testing.T) {
	t.Parallel()
	released := parseDocument(t, []byte(sampleDocument))
	for name, c := range map[string]struct {
		old, now string
		// want is part of the one break that is reported, or empty for a safe change.
		want string
	}{
		"a changed description":         {"Makes a thing.", "Creates one.", ""},
		"a new route":                   {"paths:", "paths:\n  /new: {get: {responses: {'200': {description: OK}}}}", ""},
		"a new status":                  {`"409":`, "'410': {description: Gone}\n        '409':", ""},
		"a new optional parameter":      {"[{name: limit", "[{name: cursor, in: query}, {name: limit", ""},
		"a new property":                {"size:", "more: {type: string}\n        size:", ""},
		"a new value":                   {"[pending, failed]", "[pending, failed, paused]", ""},
		"a new role":                    {"{token: [org]}", "{token: [org]}, {token: [publisher]}", ""},
		"a new alternative":             {"oneOf: [", "oneOf: [{type: string}, ", ""},
		"a new webhook header":          {"[{name: X-Signature", "[{name: X-Id, in: header, required: true}, {name: X-Signature", ""},
		"a wider limit":                 {"2048", "4096", ""},
		"a request that takes null too": {"url: {type: string", "url: {type: [string, 'null']", ""},
		"an optional request property":  {"required: [url]", "required: []", ""},
		"a required response property":  {"[id, status]", "[id, status, size]", ""},

		"a removed route":               {"/healthz:", "/health:", "GET /healthz: removed"},
		"a removed method":              {"get:", "head:", "GET /healthz: removed"},
		"a removed parameter":           {"name: limit", "name: count", "query parameter limit: removed"},
		"a removed status":              {`"409"`, `"410"`, "response 409: removed"},
		"a removed media type":          {"Created, content: {application/json", "Created, content: {text/plain", "application/json removed"},
		"a removed response property":   {"size:", "length:", "response 201 body.size: removed"},
		"a removed request property":    {"tags:", "labels:", "request body.tags: removed"},
		"a removed value":               {"[pending, failed]", "[pending]", `value "failed" removed`},
		"a removed role":                {", {token: [org]}", "", "no longer admits map[token:[org]]"},
		"a removed format":              {", format: uuid", "", "body.id: no longer has format uuid"},
		"a removed webhook":             {"thing.made", "thing.created", "POST thing.made: removed"},
		"a removed webhook header":      {"X-Signature", "X-Sign", "header parameter X-Signature: removed"},
		"a changed operationId":         {"createThing", "makeThing", `from "createThing" to "makeThing"`},
		"a changed type":                {"size: {type: integer", "size: {type: string", "body.size: type changed from [integer] to [string]"},
		"a changed type of items":       {"items: {type: string}", "items: {type: integer}", "body.tags[]: type changed from [string] to [integer]"},
		"a changed alternative":         {"user:", "name:", "body.auth: alternative 1 removed or changed"},
		"a response that may be null":   {"size: {type: integer", "size: {type: [integer, 'null']", "to [integer null]"},
		"a request that refuses null":   {`[string, "null"]`, "string", "body.headers.*: type changed from [string null] to [string]"},
		"an optional response property": {"[id, status]", "[id]", "body.status: no longer required"},
		"an optional webhook property":  {"required: [at], ", "", "body.at: no longer required"},
		"a required request property":   {"required: [url]", "required: [url, tags]", "body.tags: now required"},
		"a required parameter":          {"in: query", "in: query, required: true", "parameter limit: now required"},
		"a new required parameter":      {"[{name: limit", "[{name: org, in: query, required: true}, {name: limit", "parameter org: now required"},
		"a required body":               {"requestBody: {", "requestBody: {required: true, ", "request: now required"},
		"a required token":              {"security: []", "security: [{token: [admin]}]", "now needs a token"},
		"a lower maximum":               {"250", "100", "maximum narrowed to 100"},
		"a shorter length":              {"2048", "1024", "body.url: maxLength narrowed to 1024"},
		"a higher minimum":              {"minItems: 1", "minItems: 2", "minItems narrowed to 2"},
		"a new limit":                   {"minItems: 1", "minItems: 1, maxItems: 9", "maxItems narrowed to 9"},
		"a new pattern":                 {"2048", "2048, pattern: ^https", "now needs pattern ^https"},
		"a new list of values":          {"items: {type: string}", "items: {type: string, enum: [a]}", `now limited to ["a"]`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			require.Contains(t, sampleDocument, c.old)
			breaks := openAPIBreaks(released, parseDocument(t, []byte(strings.Replace(sampleDocument, c.old, c.now, 1))))
			if c.want == "" {
				assert.Empty(t, breaks)
				return
			}
			require.Len(t, breaks, 1)
			assert.Contains(t, breaks[0], c.want)
		})
	}
}

// The sample is small, so this shows that the comparison also reaches into a real document.
func TestTheOpenAPICheckFindsABreakInAReleasedDocument(t *testing.T) {
	t.Parallel()
	text := readCompressed(t, baselines(t, "rialto"+openAPISuffix)[0])
	renamed := bytes.ReplaceAll(text, []byte(`"max_concurrency"`), []byte(`"capacity"`))
	breaks := openAPIBreaks(parseDocument(t, text), parseDocument(t, renamed))
	for _, want := range []string{
		"POST /notifications/webhooks request body.max_concurrency: removed",
		"GET /notifications/webhooks response 200 body.data[].max_concurrency: removed",
	} {
		assert.Contains(t, breaks, want)
	}
}
