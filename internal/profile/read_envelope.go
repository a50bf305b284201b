package profile

import (
	"encoding/json"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

func (r *reader) envelope(e entry) envelope {
	if e.absent() {
		return envelope{}
	}
	before := r.failures
	b := envelopeBuilder{reader: r}
	b.value(e)
	if n := b.body.count(varData); n != 1 && r.failures == before {
		r.fail(e.key, `the body has {data} %d times; give it exactly one place, as in data: "{data}"`, n)
	}
	return b.envelope
}

// envelopeBuilder writes a body's template and its schema side by side.
type envelopeBuilder struct {
	envelope

	reader *reader
}

func (b *envelopeBuilder) write(body, schema string) {
	b.body.addLiteral(body)
	b.schema.addLiteral(schema)
}

func (b *envelopeBuilder) value(e entry) {
	switch {
	case e.value.Kind == yaml.MappingNode && !isBarePlaceholder(e.value):
		b.object(e)
	case e.value.Kind == yaml.SequenceNode:
		b.array(e)
	case isConstant(e.value):
		constant := b.reader.constant(e.value)
		b.write(constant, `{"const":`+constant+`}`)
	default:
		if t, ok := b.reader.template(e, inBody); ok {
			b.text(e, t)
		}
	}
}

func (b *envelopeBuilder) object(e entry) {
	b.write("{", `{"type":"object","properties":{`)
	fields := b.reader.entries(e)
	names := make([]string, len(fields))
	for i, field := range fields {
		if i > 0 {
			b.write(",", ",")
		}
		names[i] = quoteJSON(field.name())
		b.write(names[i]+":", names[i]+":")
		b.value(field)
	}
	b.write("}", `},"required":[`+strings.Join(names, ",")+`]}`)
}

func (b *envelopeBuilder) array(e entry) {
	items := b.reader.list(e)
	if len(items) == 0 {
		b.write("[]", `{"const":[]}`)
		return
	}
	b.write("[", `{"type":"array","prefixItems":[`)
	for i, item := range items {
		if i > 0 {
			b.write(",", ",")
		}
		b.value(item)
	}
	b.write("]", "]}")
}

func (b *envelopeBuilder) text(e entry, t template) {
	only, alone := t.only()
	switch {
	case only.variable == varData:
		b.body = append(b.body, t...)
		b.schema = append(b.schema, t...)
		return
	case t.count(varData) > 0:
		b.reader.fail(e.value, `{data} is a JSON object or array and cannot be part of a text; write "{data}" alone`)
		return
	case only.isNumber():
		b.body = append(b.body, t...)
		b.write("", `{"type":"integer","description":`+quoteJSON(only.meaning())+`}`)
		return
	case alone:
		b.write("", `{"type":"string","description":`+quoteJSON(only.meaning())+`}`)
	case len(t) == 1:
		b.write("", `{"type":"string","const":`+quoteJSON(t[0].literal)+`}`)
	default:
		b.write("", `{"type":"string"}`)
	}
	b.body.addLiteral(`"`)
	for _, p := range t {
		if p.isLiteral() {
			b.body.addLiteral(escapeJSON(p.literal))
		} else {
			b.body = append(b.body, p)
		}
	}
	b.body.addLiteral(`"`)
}

// isConstant reports whether node is a number, a boolean or null.
func isConstant(node *yaml.Node) bool {
	tag := node.ShortTag()
	return node.Kind == yaml.ScalarNode && (tag == "!!int" || tag == "!!float" || tag == "!!bool" || tag == "!!null")
}

// constant returns a number, a boolean or null as JSON. A number keeps its digits.
func (r *reader) constant(node *yaml.Node) string {
	if isNull(node) {
		return "null"
	}
	if truth, err := strconv.ParseBool(node.Value); err == nil && node.ShortTag() == "!!bool" {
		return strconv.FormatBool(truth)
	}
	var number json.Number
	if err := json.Unmarshal([]byte(node.Value), &number); err != nil || number == "" || string(number) != node.Value {
		r.fail(node, "%.40q is not a number that JSON allows; write it in plain decimal, or in quotes as text", node.Value)
		return "0"
	}
	return node.Value
}
