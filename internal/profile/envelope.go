package profile

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/postrider-dev/postrider/models"
)

// envelope is the JSON around an event's data, flattened so that a body is made in one pass.
type envelope struct {
	// body has its quotes and punctuation in the literals.
	body template
	// schema is the JSON Schema of the body, with {data} in place of the data's schema.
	schema template
}

// envelopeCapacity fits the usual envelope, so that a body takes one allocation.
const envelopeCapacity = 320

// Body wraps the event in the envelope. Its data goes in byte for byte.
func (f *Format) Body(event *models.Event) []byte {
	m := Message{Event: event}
	body := make([]byte, 0, len(event.Data)+envelopeCapacity)
	for _, p := range f.envelope.body {
		switch {
		case p.isLiteral():
			body = append(body, p.literal...)
		case p.variable == varData:
			body = append(body, event.Data...)
		default:
			body = append(body, escapeJSON(p.value(&m))...)
		}
	}
	return body
}

// BodySchema returns the JSON Schema of a body whose data follows dataSchema, or is any
// object or array if that is empty. dataSchema goes in as it is, so it may be a $ref.
func (f *Format) BodySchema(dataSchema []byte) []byte {
	if len(dataSchema) == 0 {
		dataSchema = []byte(`{"type":["object","array"]}`)
	}
	var schema []byte
	for _, p := range f.envelope.schema {
		if p.isLiteral() {
			schema = append(schema, p.literal...)
		} else {
			schema = append(schema, dataSchema...)
		}
	}
	return schema
}

// escapeJSON returns text as it stands between the quotes of a JSON string.
func escapeJSON(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return text
	}
	var quoted bytes.Buffer
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // a string always encodes
	return string(quoted.Bytes()[1 : quoted.Len()-len("\"\n")])
}

func quoteJSON(text string) string { return `"` + escapeJSON(text) + `"` }
