package docs

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
)

// example is a sh block, and the json block after it if there is one.
var example = regexp.MustCompile("(?ms)^```sh\n(.*?)^```\n(?:\n```json\n(.*?)^```)?")

// fieldsOf lists the path and JSON type of every value in a document. An array's items share one path.
func fieldsOf(path string, value gjson.Result) []string {
	var fields []string
	switch {
	case value.IsArray():
		fields = append(fields, path+": array")
		for _, item := range value.Array() {
			fields = append(fields, fieldsOf(path+"[]", item)...)
		}
	case value.IsObject():
		fields = append(fields, path+": object")
		for name, member := range value.Map() {
			fields = append(fields, fieldsOf(path+"."+name, member)...)
		}
	default:
		fields = append(fields, path+": "+value.Type.String())
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}

func TestExampleResponsesHaveTheFieldsOfRealOnes(t *testing.T) {
	t.Parallel()
	r := newReader(t)
	page := read(t, "docs/api-examples.md")
	compared := 0
	for _, match := range example.FindAllStringSubmatch(page, -1) {
		command := match[1]
		documented := match[2]
		if gjson.Get(documented, "code").Exists() {
			// The example is of an error, which would otherwise fail the block.
			command = strings.TrimSpace(command) + " || true"
		}
		response := r.run(command)
		if documented == "" {
			continue
		}
		require.True(t, gjson.Valid(documented), documented)
		assert.Equal(t, fieldsOf("", gjson.Parse(response)), fieldsOf("", gjson.Parse(documented)), "%s\n%s", command, response)
		compared++
	}
	require.NotZero(t, compared)
	require.Equal(t, strings.Count(page, "```json"), compared, "every response must directly follow its command")
}
