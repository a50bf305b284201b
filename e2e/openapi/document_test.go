// Package openapi holds /openapi.json to what the built binary really serves, takes and sends.
package openapi

import (
	"net/url"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const location = "schema:///openapi.json"

// document is a server's OpenAPI document. Its schemas refuse every field that they do not name.
type document struct {
	gjson.Result
	t          *testing.T
	compiler   *jsonschema.Compiler
	operations []operation
}

// fetch requires the document to need no token, and to be valid OpenAPI.
func fetch(t *testing.T, server *testkit.Server) document {
	t.Helper()
	text := server.As("").Get("/openapi.json").Body
	loaded, err := openapi3.NewLoader().LoadFromData([]byte(text))
	require.NoError(t, err)
	require.NoError(t, loaded.Validate(t.Context()))

	tree, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	require.NoError(t, err)
	closeObjects(tree)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	compiler.UseLoader(jsonschema.SchemeURLLoader{})
	require.NoError(t, compiler.AddResource(location, tree))
	root := gjson.Parse(text)
	return document{root, t, compiler, operationsOf(root)}
}

// closeObjects closes each of the API's schemas where it is used, so that one can still extend another.
func closeObjects(node any) {
	switch node := node.(type) {
	case []any:
		for _, item := range node {
			closeObjects(item)
		}
	case map[string]any:
		for key, member := range node {
			if key != "allOf" {
				closeObjects(member)
			}
		}
		if ref, _ := node["$ref"].(string); ref != "" && !strings.HasPrefix(ref, "#/components/schemas/data.") {
			node["unevaluatedProperties"] = false
		}
	}
}

// check validates JSON against the schema that the keys lead to.
func (d document) check(text string, keys ...string) error {
	d.t.Helper()
	pointer := ""
	for _, key := range keys {
		pointer += "/" + url.PathEscape(strings.ReplaceAll(key, "/", "~1"))
	}
	schema, err := d.compiler.Compile(location + "#" + pointer)
	require.NoError(d.t, err, "%v is not documented", keys)
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	require.NoError(d.t, err)
	return schema.Validate(value)
}

// resolve follows a reference, if node is one.
func (d document) resolve(node gjson.Result) gjson.Result {
	if ref, ok := strings.CutPrefix(node.Map()["$ref"].String(), "#/"); ok {
		return d.Get(strings.ReplaceAll(ref, "/", "."))
	}
	return node
}

type operation struct {
	gjson.Result
	method, path string
}

func (o operation) name() string { return o.method + " " + o.path }

func operationsOf(root gjson.Result) (all []operation) {
	for path, item := range root.Get("paths").Map() {
		for method, described := range item.Map() {
			all = append(all, operation{described, strings.ToUpper(method), path})
		}
	}
	return all
}

func (o operation) roles() (roles []string) {
	for _, role := range o.Get("security.#.token.0").Array() {
		roles = append(roles, role.String())
	}
	return roles
}
