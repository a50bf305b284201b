package schema

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnExampleFitsItsSchema(t *testing.T) {
	t.Parallel()
	for schema, want := range map[string]string{
		`true`: `{}`,
		`{"examples":[{"z": 1.10, "a": "<b>"}, {}]}`:                                    `{"z":1.10,"a":"<b>"}`,
		`{"properties":{"a":{"const":null},"b":{"default":7},"c":{"enum":["x"]}}}`:      `{"a":null,"b":7,"c":"x"}`,
		`{"properties":{"at":{"type":["null","string"],"format":"date"}}}`:              `{"at":"2026-01-05"}`,
		`{"type":"array","minItems":2,"items":{"type":"boolean"}}`:                      `[true,true]`,
		`{"prefixItems":[{"type":"string","minLength":8},{"type":"null"}]}`:             `["stringxx",null]`,
		`{"type":"string","maxLength":3}`:                                               `"str"`,
		`{"type":"integer","minimum":12345678901234567891}`:                             `12345678901234567891`,
		`{"type":"integer","exclusiveMinimum":0}`:                                       `1`,
		`{"type":"number","exclusiveMinimum":0,"exclusiveMaximum":1}`:                   `0.5`,
		`{"allOf":[{"properties":{"a":{"const":1}}},{"properties":{"b":{"const":2}}}]}`: `{"a":1,"b":2}`,
		`{"properties":{"name":{"type":"string"},"parent":{"$ref":"#"}}}`:               `{"name":"string"}`,
		`{"oneOf":[{"type":"null"},{"$ref":"#/$defs/a"}],"$defs":{"a":{"const":1}}}`:    `1`,
	} {
		example := Example([]byte(schema))
		assert.Equal(t, want, string(example))
		assert.NoError(t, Validate([]byte(schema), example), schema)
	}
}

func TestWithoutASchemaTheExampleIsAnEmptyObject(t *testing.T) {
	t.Parallel()
	for _, schema := range []string{"", "{", "{}"} {
		assert.Equal(t, "{}", string(Example([]byte(schema))))
	}
}

func TestAnExampleStaysSmall(t *testing.T) {
	t.Parallel()
	var levels []string
	for i := range 15 {
		levels = append(levels, fmt.Sprintf(`"%d":{"minItems":999999999,"items":{"$ref":"#/$defs/%d"}}`, i, i+1))
	}
	example := Example([]byte(`{"$ref":"#/$defs/0","$defs":{` + strings.Join(levels, ",") + `,"15":{"type":"string","minLength":999999999}}}`))
	require.True(t, json.Valid(example))
	assert.Less(t, len(example), 1<<20)
}
