package schema

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const order = `{
	"type": "object", "additionalProperties": false,
	"properties": {
		"id": {"type": "integer", "maximum": 12345678901234567890},
		"code": {"type": "string", "pattern": "^[A-Z]+$"},
		"state": {"enum": ["open", "paid"]},
		"items": {"type": "array", "items": {"$ref": "#/$defs/item"}},
		"gift": {"anyOf": [{"type": "null"}, {"$ref": "#/$defs/item"}]},
		"notes": {"type": "object", "additionalProperties": {"type": "string"}}
	},
	"$defs": {"item": {"type": "object", "required": ["amount"], "properties": {"amount": {"type": "number", "minimum": 0, "multipleOf": 0.01}}}}
}`

func TestValidDataPasses(t *testing.T) {
	t.Parallel()
	require.NoError(t, Check([]byte(order)))
	require.NoError(t, Validate([]byte(order), []byte(`{"id":12345678901234567890,"items":[{"amount":19.99},{"amount":1e308}],"gift":null}`)))
	assert.NoError(t, Validate(nil, []byte(`{"anything":1e999999999}`)))
}

func TestAViolationNamesItsPath(t *testing.T) {
	t.Parallel()
	const tooLarge = "cannot be checked: a number may have 1000 digits and an exponent within ±1000"
	for data, want := range map[string]Violation{
		`{"items":[{"amount":1},{"amount":2},{"amount":"3"}]}`: {"data.items[2].amount", "must be of type number, not string"},

		`{"items":[{}]}`:                           {"data.items[0].amount", "is required"},
		`{"items":[{"amount":0.001}]}`:             {"data.items[0].amount", "must be a multiple of 0.01"},
		`{"id":12345678901234567891}`:              {"data.id", "must be at most 12345678901234567890"},
		`{"code":"hush"}`:                          {"data.code", "must match the pattern ^[A-Z]+$"},
		`{"state":"hush"}`:                         {"data.state", "must be one of 'open', 'paid'"},
		`{"gift":{"amount":-1}}`:                   {"data.gift.amount", "must be at least 0"},
		`{"gift":1}`:                               {"data.gift", "must match one of the schema's alternatives"},
		`{"zz":1,"extra":1}`:                       {"data.extra", "is not allowed"},
		`{"notes":{"2":1,"3":1,"4":1}}`:            {`data.notes["2"]`, "must be of type string, not number"},
		`{"notes":{"a.b\u0000":1}}`:                {`data.notes["a.b\x00"]`, "must be of type string, not number"},
		`{"items":[{"amount":1e999999999}]}`:       {"data.items[0].amount", tooLarge},
		`{"id":1E-999999,"items":[1e9999]}`:        {"data.id", tooLarge},
		`{"id":` + strings.Repeat("9", 1001) + `}`: {"data.id", tooLarge},
	} {
		for range 5 { // the validator visits properties in random order
			var violation *Violation
			require.ErrorAs(t, Validate([]byte(order), []byte(data)), &violation, data)
			assert.Equal(t, want, *violation)
		}
	}
}

func TestAnInvalidSchemaIsExplainedAndIsNotAViolation(t *testing.T) {
	t.Parallel()
	for schema, want := range map[string]string{
		`{`:                                     "not JSON",
		`[]`:                                    "not a valid JSON Schema",
		`{"properties":{"a":{"type":"strng"}}}`: "schema.properties.a.type",
		`{"pattern":"("}`:                       "schema.pattern",
		`{"$ref":"#/$defs/missing"}`:            "#/$defs/missing",
		`{"maximum":1e999999999}`:               "schema.maximum cannot be checked",
		strings.Repeat(" ", MaxBytes) + "{}":    "larger than 256 KiB",
	} {
		require.ErrorContains(t, Check([]byte(schema)), want)
		err := Validate([]byte(schema), []byte(`{}`))
		_, isViolation := errors.AsType[*Violation](err)
		assert.True(t, err != nil && !isViolation, want)
	}
}

func TestASchemaReadsNoFileAndFetchesNoURL(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a URL was fetched") }))
	defer server.Close()
	file := filepath.Join(t.TempDir(), "schema.json")
	require.NoError(t, os.WriteFile(file, []byte(`{}`), 0o600))

	for _, target := range []string{server.URL, "file://" + file, file} {
		require.ErrorContains(t, Check(fmt.Appendf(nil, `{"$ref":%q}`, target)), "only to its own parts")
		require.Error(t, Check(fmt.Appendf(nil, `{"$schema":%q}`, target)))
	}
	assert.NoError(t, Check([]byte(`{"$schema":"http://json-schema.org/draft-07/schema#"}`)))
}
