package expr

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// object is a CEL map that keeps the order of its keys.
type object struct {
	traits.Mapper
	keys []ref.Val
	// text is the publisher's JSON, or nil for a map that an expression built.
	text []byte
}

func (o *object) Iterator() traits.Iterator {
	return types.NewRefValList(types.DefaultTypeAdapter, o.keys).Iterator()
}

func (o *object) IsZeroValue() bool { return len(o.keys) == 0 }

// members collects an object. A repeated key keeps its first place and its last value.
type members struct {
	keys   []ref.Val
	values map[ref.Val]ref.Val
}

func (m *members) set(key, value ref.Val) {
	if m.values == nil {
		m.values = map[ref.Val]ref.Val{}
	}
	if _, repeated := m.values[key]; !repeated {
		m.keys = append(m.keys, key)
	}
	m.values[key] = value
}

func (m *members) object(text []byte) *object {
	return &object{Mapper: types.NewRefValMap(types.DefaultTypeAdapter, m.values), keys: m.keys, text: text}
}

// array is a CEL list with the publisher's JSON for it.
type array struct {
	traits.Lister
	text []byte
}

func (a *array) IsZeroValue() bool { return a.Size() == types.IntZero }

// decode returns JSON as CEL values that remember enough to be written back unchanged.
func decode(text []byte) ref.Val {
	if !json.Valid(text) {
		return types.NewErr("the event's data is not JSON")
	}
	return (&decoder{text: text}).value()
}

// decoder walks JSON that is known to be valid.
type decoder struct {
	text []byte
	at   int
}

// next moves to the next value or closing bracket, and returns its first byte.
func (d *decoder) next() byte {
	for strings.IndexByte(" \t\r\n,:", d.text[d.at]) >= 0 {
		d.at++
	}
	return d.text[d.at]
}

func (d *decoder) value() ref.Val {
	first := d.next()
	start := d.at
	d.at++
	switch first {
	case '{':
		var all members
		for d.next() != '}' {
			key := d.value()
			all.set(key, d.value())
		}
		d.at++
		return all.object(d.text[start:d.at])
	case '[':
		var items []ref.Val
		for d.next() != ']' {
			items = append(items, d.value())
		}
		d.at++
		return &array{Lister: types.NewRefValList(types.DefaultTypeAdapter, items), text: d.text[start:d.at]}
	case '"':
		return d.string(start)
	default:
		return d.literal(start)
	}
}

func (d *decoder) string(start int) ref.Val {
	for ; d.text[d.at] != '"'; d.at++ {
		if d.text[d.at] == '\\' {
			d.at++
		}
	}
	d.at++
	quoted := d.text[start:d.at]
	if bytes.IndexByte(quoted, '\\') < 0 {
		return types.String(quoted[1 : len(quoted)-1])
	}
	var text string
	if err := json.Unmarshal(quoted, &text); err != nil {
		return types.WrapErr(err)
	}
	return types.String(text)
}

func (d *decoder) literal(start int) ref.Val {
	for d.at < len(d.text) && strings.IndexByte(" \t\r\n,]}", d.text[d.at]) < 0 {
		d.at++
	}
	switch text := string(d.text[start:d.at]); text {
	case "true":
		return types.True
	case "false":
		return types.False
	case "null":
		return types.NullValue
	default:
		return numberValue(text)
	}
}

// numberValue returns a CEL int if that would be written back as text.
func numberValue(text string) ref.Val {
	if !strings.ContainsAny(text, ".eE") && text != "-0" {
		if whole, err := strconv.ParseInt(text, 10, 64); err == nil {
			return types.Int(whole)
		}
	}
	return number(text)
}
