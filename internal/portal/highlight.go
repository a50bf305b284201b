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

// indent formats JSON without changing its numbers or the order of its keys. If text is not JSON or is too large, it
// returns text unchanged, and false.
func indent(text []byte) (string, bool) {
	if len(text) > maxHighlighted {
		return string(text), false
	}
	var indented bytes.Buffer
	err := json.Indent(&indented, text, "", "  ")
	if err != nil || indented.Len() > 4*maxHighlighted {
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
		value := span{Class: "literal", Text: text[at[0]:at[1]]}
		if strings.HasSuffix(value.Text, ":") {
			value.Class = "key"
		} else if strings.HasPrefix(value.Text, `"`) {
			value.Class = "string"
		}
		spans = append(spans, span{Text: text[end:at[0]]}, value)
		end = at[1]
	}
	return append(spans, span{Text: text[end:]})
}
