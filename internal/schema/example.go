package schema

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// These keep an example small whatever the schema asks for.
const (
	maxExampleReading = 16 * MaxBytes
	maxExampleDepth   = 32
	maxExampleItems   = 8
	maxExampleLength  = 256
)

var formatExamples = map[string]string{
	"date":      "2026-01-05",
	"date-time": "2026-01-05T09:00:00Z",
	"duration":  "PT1H",
	"email":     "user@example.com",
	"hostname":  "example.com",
	"ipv4":      "192.0.2.1",
	"ipv6":      "2001:db8::1",
	"time":      "09:00:00Z",
	"uri":       "https://example.com/",
	"uuid":      "3f2b8c1e-5d4a-4e6f-9a7b-0c1d2e3f4a5b",
}

// Example returns compact JSON that illustrates schema: its first example, or else a value
// made from its types, which may miss a rule such as a pattern. With nothing to go by it is {}.
func Example(schema []byte) []byte {
	maker := exampleMaker{root: schema, following: map[string]bool{"#": true}}
	var example bytes.Buffer
	if json.Compact(&example, maker.make(schema, 0)) != nil {
		return []byte("{}")
	}
	return example.Bytes()
}

// keywords are the parts of a schema that shape an example.
type keywords struct {
	Ref                 string `json:"$ref"`
	Examples, Enum      []json.RawMessage
	Const, Default      json.RawMessage
	AllOf, AnyOf, OneOf []json.RawMessage
	Type                json.RawMessage
	Properties          map[string]json.RawMessage
	Items               json.RawMessage
	PrefixItems         []json.RawMessage
	MinItems, MinLength int
	MaxItems, MaxLength *int
	Format              string
	Minimum, Maximum    json.Number
	ExclusiveMinimum    json.RawMessage
	ExclusiveMaximum    json.RawMessage
}

type exampleMaker struct {
	root json.RawMessage
	// following holds the references being expanded, to stop at a cycle.
	following map[string]bool
	read      int
}

// make returns nil for a schema that suggests no value.
func (m *exampleMaker) make(schema json.RawMessage, depth int) json.RawMessage {
	m.read += len(schema)
	if m.read > maxExampleReading || depth > maxExampleDepth {
		return nil
	}
	var k keywords
	_ = json.Unmarshal(schema, &k) // a keyword of an unexpected shape is skipped, and the rest still count
	switch {
	case len(k.Examples) > 0:
		return k.Examples[0]
	case k.Const != nil:
		return k.Const
	case k.Default != nil:
		return k.Default
	case len(k.Enum) > 0:
		return k.Enum[0]
	}
	example := merge(m.fromType(&k, depth), m.follow(k.Ref, depth))
	for _, part := range k.AllOf {
		example = merge(example, m.make(part, depth+1))
	}
	for _, alternative := range slices.Concat(k.OneOf, k.AnyOf) {
		if value := m.make(alternative, depth+1); value != nil && string(value) != "null" {
			return merge(example, value)
		}
	}
	return example
}

func (m *exampleMaker) follow(ref string, depth int) json.RawMessage {
	pointer, local := strings.CutPrefix(ref, "#/")
	if !local || m.following[ref] {
		return nil
	}
	m.following[ref] = true
	defer delete(m.following, ref)
	target := m.root
	for step := range strings.SplitSeq(pointer, "/") {
		m.read += len(target)
		if m.read > maxExampleReading {
			return nil
		}
		var members map[string]json.RawMessage
		if json.Unmarshal(target, &members) != nil {
			return nil
		}
		target = members[strings.NewReplacer("~1", "/", "~0", "~").Replace(step)]
	}
	return m.make(target, depth+1)
}

func (m *exampleMaker) fromType(k *keywords, depth int) json.RawMessage {
	switch k.typeName() {
	case "object":
		members := map[string]json.RawMessage{}
		for _, name := range slices.Sorted(maps.Keys(k.Properties)) {
			if value := m.make(k.Properties[name], depth+1); value != nil {
				members[name] = value
			}
		}
		return encode(members)
	case "array":
		return m.array(k, depth)
	case "string":
		return encode(k.text())
	case "integer", "number":
		return k.number()
	case "boolean":
		return encode(true)
	case "null":
		return json.RawMessage("null")
	default:
		return nil
	}
}

func (m *exampleMaker) array(k *keywords, depth int) json.RawMessage {
	schemas := k.PrefixItems
	for len(schemas) < min(max(k.MinItems, 1), maxExampleItems) {
		schemas = append(schemas, k.Items)
	}
	items := []json.RawMessage{}
	for _, schema := range schemas {
		if item := m.make(schema, depth+1); item != nil && (k.MaxItems == nil || len(items) < *k.MaxItems) {
			items = append(items, item)
		}
	}
	return encode(items)
}

// typeName prefers any type to null, which would illustrate nothing.
func (k *keywords) typeName() string {
	var name string
	var names []string
	switch {
	case json.Unmarshal(k.Type, &name) == nil:
		return name
	case json.Unmarshal(k.Type, &names) == nil && len(names) > 0:
		return names[max(slices.IndexFunc(names, func(name string) bool { return name != "null" }), 0)]
	case k.Properties != nil:
		return "object"
	case k.Items != nil || k.PrefixItems != nil:
		return "array"
	default:
		return ""
	}
}

func (k *keywords) text() string {
	text := cmp.Or(formatExamples[k.Format], "string")
	if wanted := min(k.MinLength, maxExampleLength); wanted > len(text) {
		text += strings.Repeat("x", wanted-len(text))
	}
	if k.MaxLength != nil {
		text = text[:max(min(*k.MaxLength, len(text)), 0)]
	}
	return text
}

func (k *keywords) number() json.RawMessage {
	if bound := cmp.Or(k.Minimum, k.Maximum); bound != "" && k.ExclusiveMinimum == nil && k.ExclusiveMaximum == nil {
		return json.RawMessage(bound)
	}
	low := parseBound(cmp.Or(string(k.ExclusiveMinimum), string(k.Minimum)), math.Inf(-1))
	high := parseBound(cmp.Or(string(k.ExclusiveMaximum), string(k.Maximum)), math.Inf(1))
	for _, candidate := range []float64{0, math.Floor(low) + 1, math.Ceil(high) - 1, (low + high) / 2} {
		if low < candidate && candidate < high {
			return encode(candidate)
		}
	}
	return json.RawMessage(cmp.Or(k.Minimum, k.Maximum, "0"))
}

func parseBound(text string, absent float64) float64 {
	if bound, err := strconv.ParseFloat(text, 64); err == nil {
		return bound
	}
	return absent
}

// merge joins two objects. Of other values it keeps the first.
func merge(first, second json.RawMessage) json.RawMessage {
	if first == nil {
		return second
	}
	var members map[string]json.RawMessage
	if json.Unmarshal(second, &members) != nil || json.Unmarshal(first, &members) != nil {
		return first
	}
	return encode(members)
}

func encode[T any](value T) json.RawMessage {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(value) != nil {
		return nil
	}
	return bytes.TrimSpace(text.Bytes())
}
