package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
)

// fields reads the members of a JSON object by their exact names, and keeps the first error for done.
type fields struct {
	raw   map[string]json.RawMessage
	known []string
	err   error
}

func (f *fields) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

// take returns a member as it was sent, or nil if it is absent or null.
func (f *fields) take(name string) []byte {
	f.known = append(f.known, name)
	if f.isNull(name) {
		return nil
	}
	return f.raw[name]
}

func (f *fields) isNull(name string) bool { return string(f.raw[name]) == "null" }

// optional returns nil for a member that is absent or null. form says what it must be.
func optional[T any](f *fields, name, form string) *T {
	raw := f.take(name)
	if raw == nil {
		return nil
	}
	value := new(T)
	if json.Unmarshal(raw, value) != nil {
		f.fail(service.Invalid(name, "must be %s", form))
		return nil
	}
	return value
}

// clearable is optional for a setting that null turns off.
func clearable[T any](f *fields, name, form string) *T {
	if value := optional[T](f, name, form); !f.isNull(name) {
		return value
	}
	return new(T)
}

func (f *fields) text(name string) *string {
	value := optional[string](f, name, "a string")
	// The decoder quietly replaces half a surrogate pair.
	if value != nil && strings.ContainsRune(*value, utf8.RuneError) &&
		!bytes.ContainsRune(f.raw[name], utf8.RuneError) && !bytes.Contains(bytes.ToLower(f.raw[name]), []byte(`\ufffd`)) {
		f.fail(service.Invalid(name, "has half of a surrogate pair; was it cut in the middle of a character?"))
	}
	return value
}

func (f *fields) clearableText(name string) *string {
	if value := f.text(name); !f.isNull(name) {
		return value
	}
	return new("")
}

func (f *fields) flag(name string) *bool { return optional[bool](f, name, "true or false") }

func (f *fields) whole(name string) *int { return optional[int](f, name, "a whole number") }

const listOfStrings = "a list of strings"

func parsed[T any](f *fields, name string, parse func(field, text string) (T, error)) *T {
	raw := f.take(name)
	if raw == nil {
		return nil
	}
	var text string
	_ = json.Unmarshal(raw, &text) // parse refuses what is no string, and shows the right form
	value, err := parse(name, text)
	f.fail(err)
	return &value
}

func (f *fields) id(name string) *uuid.UUID { return parsed(f, name, service.ParseID) }

func (f *fields) time(name string) *time.Time { return parsed(f, name, service.ParseTime) }

// eventTypes reads the one field that has two spellings.
func (f *fields) eventTypes() *[]string {
	camel, snake := optional[[]string](f, "eventTypes", listOfStrings), optional[[]string](f, "event_types", listOfStrings)
	if camel == nil {
		return snake
	}
	if snake != nil && !slices.Equal(*camel, *snake) {
		f.fail(service.Invalid("event_types", "differs from eventTypes; send only one of them"))
	}
	return camel
}

// nested reads an object within the body, which is known to be valid JSON.
func nested(raw []byte) *fields {
	f := &fields{}
	if json.Unmarshal(raw, &f.raw) != nil || f.raw == nil {
		f.err = service.Invalid("", "must be a JSON object")
	}
	return f
}

// done returns the first error, or one for a member that was not read and is not among ignored.
func (f *fields) done(ignored ...string) error {
	if f.err != nil {
		return f.err
	}
	for _, name := range slices.Sorted(maps.Keys(f.raw)) {
		if !slices.Contains(f.known, name) && !slices.Contains(ignored, name) {
			return unknown("field", name, f.known)
		}
	}
	return nil
}

func unknown(kind, name string, known []string) error {
	name = fmt.Sprintf("%.64s", name)
	detail := "is not a " + kind + " here; remove it"
	if near := routing.Nearest(name, known); near != "" {
		detail = "is not a " + kind + " here; did you mean " + near + "?"
	}
	return &service.Error{Code: service.CodeUnknownField, Field: name, Detail: detail}
}
