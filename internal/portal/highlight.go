package portal

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
)

// maxHighlighted bounds the JSON that is indented and coloured, since deep nesting multiplies its size.
const maxHighlighted = 64 << 10

// span is a run of text with a CSS class, or with none. Templates escape it like any text.
type span struct{ Class, Text string }

var jsonValue = regexp.MustCompile(`"(?:[^"\\]|\\.)*":?|[-\w.+]+`)

// indent keeps every digit and the order of keys. It leaves alone what is not JSON or is too large.
func indent(text []byte) (string, bool) {
	var indented bytes.Buffer
	if len(text) > maxHighlighted || json.Indent(&indented, text, "", "  ") != nil || indented.Len() > 4*maxHighlighted {
		return string(text), false
	}
	return indented.String(), true
}

func highlight(source []byte) []span {
	text, ok := indent(source)
	if !ok {
		return []span{{Text: text}}
	}
	var spans []span
	end := 0
	for _, at := range jsonValue.FindAllStringIndex(text, -1) {
		value := span{"literal", text[at[0]:at[1]]}
		if strings.HasSuffix(value.Text, ":") {
			value.Class = "key"
		} else if strings.HasPrefix(value.Text, `"`) {
			value.Class = "string"
		}
		spans, end = append(spans, span{Text: text[end:at[0]]}, value), at[1]
	}
	return append(spans, span{Text: text[end:]})
}
