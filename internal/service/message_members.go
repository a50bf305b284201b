package service

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/models"
)

// members reads the members of a message by their exact names, and keeps the first error. Null counts as absent.
type members struct {
	values map[string]gjson.Result
	// ambiguous are the names that come twice, with different values.
	ambiguous map[string]bool
	read      []string
	err       error
}

// membersOf takes valid JSON.
func membersOf(object []byte) *members {
	m := &members{values: map[string]gjson.Result{}, ambiguous: map[string]bool{}}
	gjson.ParseBytes(object).ForEach(func(name, value gjson.Result) bool {
		if earlier, found := m.values[name.Str]; found && earlier.Raw != value.Raw {
			m.ambiguous[name.Str] = true
		}
		m.values[name.Str] = value
		return true
	})
	return m
}

// attributesOf returns what a CloudEvent in binary mode would have in structured mode.
func attributesOf(headers map[string]string, data []byte) *members {
	m := &members{values: map[string]gjson.Result{}}
	for name, value := range headers {
		if attribute, found := strings.CutPrefix(name, cloudEventPrefix); found {
			m.values[attribute] = gjson.Result{Type: gjson.String, Str: value, Raw: value}
		}
	}
	m.values["data"] = gjson.Result{Type: gjson.JSON, Raw: string(data)}
	return m
}

func (m *members) fail(err error) { m.err = firstError(m.err, err) }

func (m *members) has(name string) bool { return m.values[name].Type != gjson.Null }

func (m *members) take(name string) gjson.Result {
	m.read = append(m.read, name)
	if m.ambiguous[name] {
		m.fail(Invalid(name, "is given twice, with different values; send only one"))
	}
	return m.values[name]
}

func (m *members) raw(name string) []byte {
	if value := m.take(name); value.Type != gjson.Null {
		return []byte(value.Raw)
	}
	return nil
}

func (m *members) text(name string) string {
	value := m.take(name)
	if value.Type != gjson.Null && value.Type != gjson.String {
		m.fail(Invalid(name, "must be a string"))
	}
	// Decoding puts U+FFFD in the place of half a surrogate pair.
	const replacement = string(utf8.RuneError)
	if strings.Contains(value.Str, replacement) && !strings.Contains(value.Raw, replacement) && !strings.Contains(strings.ToLower(value.Raw), `\ufffd`) {
		m.fail(Invalid(name, "contains half of a UTF-16 surrogate pair; the text may have been cut in the middle of a character"))
	}
	return value.Str
}

func (m *members) required(name string) string {
	text := m.text(name)
	if text == "" {
		m.fail(Invalid(name, "is required"))
	}
	return text
}

// key reads a string, or a number as its digits, because a platform's ids may be numbers.
func (m *members) key(name string) string {
	if value := m.take(name); value.Type == gjson.Number && value.Raw[0] != '-' {
		return value.Raw
	}
	return m.text(name)
}

func (m *members) ref(name string) models.Ref {
	value := m.take(name)
	if value.Type == gjson.Null {
		return models.Ref{}
	}
	if value.Type == gjson.Number && strings.ContainsAny(value.Raw, ".eE") {
		m.fail(Invalid(name, "is a number with a fraction or an exponent; send the id as a string"))
	}
	ref, err := ParseRef(name, m.key(name))
	m.fail(err)
	return ref
}

func (m *members) instant(name string) *time.Time {
	value := m.take(name)
	if value.Type == gjson.Null {
		return nil
	}
	instant, err := ParseTime(name, value.Str)
	m.fail(err)
	return &instant
}

func (m *members) list(name string) []string {
	var list []string
	if raw := m.raw(name); raw != nil && json.Unmarshal(raw, &list) != nil {
		m.fail(Invalid(name, "must be a list of strings"))
	}
	return list
}

// refuseUnread refuses a member that nothing has asked for.
func (m *members) refuseUnread() {
	for _, name := range slices.Sorted(maps.Keys(m.values)) {
		if slices.Contains(m.read, name) {
			continue
		}
		name = fmt.Sprintf("%.64s", name)
		advice := "remove it"
		if name == "id" || name == "external_id" {
			advice = "did you mean event_id?"
		} else if near := routing.Nearest(name, m.read); near != "" {
			advice = "did you mean " + near + "?"
		}
		m.fail(&Error{Code: CodeUnknownField, Field: name, Detail: "is not a known field; " + advice})
		return
	}
}
