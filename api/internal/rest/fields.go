package rest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// Fields reads the fields of a JSON object by their exact names. It keeps the first error, which Done returns.
type Fields struct {
	raw   map[string]json.RawMessage
	known []string
	err   error
}

// Fail records err, unless there is an earlier error. A nil err changes nothing.
func (f *Fields) Fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

// Take marks a field as known and returns its JSON, or nil if it is absent or null.
func (f *Fields) Take(name string) []byte {
	f.known = append(f.known, name)
	if f.IsNull(name) {
		return nil
	}
	return f.raw[name]
}

// IsNull reports whether a field was sent as null.
func (f *Fields) IsNull(name string) bool { return string(f.raw[name]) == "null" }

// Optional decodes a field, or returns nil if it is absent or null. expected completes the error "must be ...".
func Optional[T any](f *Fields, name, expected string) *T {
	raw := f.Take(name)
	if raw == nil {
		return nil
	}
	value := new(T)
	if err := json.Unmarshal(raw, value); err != nil {
		f.Fail(service.Invalid(name, "must be %s", expected))
		return nil
	}
	return value
}

// Clearable is like Optional, for a setting that null turns off: null gives a pointer to the zero value.
func Clearable[T any](f *Fields, name, expected string) *T {
	value := Optional[T](f, name, expected)
	if f.IsNull(name) {
		return new(T)
	}
	return value
}

// Text reads an optional string.
func (f *Fields) Text(name string) *string {
	value := Optional[string](f, name, "a string")
	if value != nil && hasLoneSurrogate(f.raw[name], *value) {
		f.Fail(service.Invalid(name, "contains half of a UTF-16 surrogate pair; the text may have been cut in the middle of a character"))
	}
	return value
}

// hasLoneSurrogate reports whether decoding added a U+FFFD that was not sent. The decoder does that, without an
// error, for half of a surrogate pair.
func hasLoneSurrogate(raw []byte, decoded string) bool {
	if !strings.ContainsRune(decoded, utf8.RuneError) {
		return false
	}
	return !bytes.ContainsRune(raw, utf8.RuneError) && !bytes.Contains(bytes.ToLower(raw), []byte(`\ufffd`))
}

// ClearableText is like Text, but null gives an empty string.
func (f *Fields) ClearableText(name string) *string {
	value := f.Text(name)
	if f.IsNull(name) {
		return new("")
	}
	return value
}

// Bool reads an optional boolean.
func (f *Fields) Bool(name string) *bool { return Optional[bool](f, name, "true or false") }

// Restriction reads an optional boolean that takes rights away. Null is refused, so that an unset variable grants none.
func (f *Fields) Restriction(name string) bool {
	if f.IsNull(name) {
		f.Fail(service.Invalid(name, "must be true or false"))
	}
	return OrZero(f.Bool(name))
}

// Int reads an optional integer.
func (f *Fields) Int(name string) *int { return Optional[int](f, name, "a whole number") }

// Strings reads an optional list of strings.
func (f *Fields) Strings(name string) *[]string {
	return Optional[[]string](f, name, "a list of strings")
}

// Parsed reads an optional string and converts it with parse.
func Parsed[T any](f *Fields, name string, parse func(field, text string) (T, error)) *T {
	raw := f.Take(name)
	if raw == nil {
		return nil
	}
	var text string
	_ = json.Unmarshal(raw, &text) // Another type leaves text empty, and parse then says what it expects.
	value, err := parse(name, text)
	f.Fail(err)
	return &value
}

// Key reads an optional string, or a number as its digits, because a platform's ids may be numbers.
func (f *Fields) Key(name string) string {
	raw := f.Take(name)
	if isNumber(raw) {
		return string(raw)
	}
	return OrZero(f.Text(name))
}

// ownID is Key for an id that names a record. A number such as 8841.0 would name another record than 8841.
func (f *Fields) ownID(name string) string {
	raw := f.Take(name)
	if isNumber(raw) && bytes.ContainsAny(raw, ".eE") {
		f.Fail(service.Invalid(name, "is a number with a fraction or an exponent; send the id as a string"))
	}
	return f.Key(name)
}

func isNumber(raw []byte) bool { return len(raw) > 0 && raw[0] >= '0' && raw[0] <= '9' }

// ClearableKey reads an own id, and tells an absent field, nil, from null, an empty string.
func (f *Fields) ClearableKey(name string) *string {
	if f.Take(name) == nil && !f.IsNull(name) {
		return nil
	}
	return new(f.ownID(name))
}

// Ref reads an optional UUID or own id. It is zero if the field is absent.
func (f *Fields) Ref(name string) models.Ref {
	if f.Take(name) == nil {
		return models.Ref{}
	}
	ref, err := service.ParseRef(name, f.ownID(name))
	f.Fail(err)
	return ref
}

// Metadata reads an optional object of strings. Null gives an empty one.
func (f *Fields) Metadata(name string) *models.Metadata {
	return Clearable[models.Metadata](f, name, "an object of strings")
}

// Time reads an optional time.
func (f *Fields) Time(name string) *time.Time { return Parsed(f, name, service.ParseTime) }

// Nested reads an object within the body, which is known to be valid JSON.
func Nested(raw []byte) *Fields {
	if hasTooManyFields(raw) {
		return &Fields{err: tooManyFields()}
	}
	f := &Fields{}
	err := json.Unmarshal(raw, &f.raw)
	if err != nil || f.raw == nil {
		f.err = service.Invalid("", "must be a JSON object")
	}
	f.checkOrgOnce(raw)
	return f
}

// Mistaken refuses a field that callers send in place of another.
func (f *Fields) Mistaken(name, meant string) {
	if f.raw[name] != nil {
		f.Fail(unknownInstead("field", name, meant))
	}
}

// Err returns the first error. It is Done for a dialect that ignores unknown fields.
func (f *Fields) Err() error { return f.err }

// Done returns the first error. If there was none, it rejects any field that was neither read nor is in ignored.
func (f *Fields) Done(ignored ...string) error {
	if f.err != nil {
		return f.err
	}
	for _, name := range slices.Sorted(maps.Keys(f.raw)) {
		if !slices.Contains(f.known, name) && !slices.Contains(ignored, name) {
			return unknownName("field", name, f.known)
		}
	}
	return nil
}

// unknownName returns the error for an unknown field or parameter, and suggests a known name that is close to it.
func unknownName(kind, name string, known []string) error {
	name = fmt.Sprintf("%.64s", name)
	if near := routing.Nearest(name, known); near != "" {
		return unknownInstead(kind, name, near)
	}
	return &service.Error{Code: service.CodeUnknownField, Field: name, Detail: "is not a known " + kind + "; remove it"}
}

func unknownInstead(kind, name, meant string) error {
	return &service.Error{Code: service.CodeUnknownField, Field: name, Detail: "is not a known " + kind + "; did you mean " + meant + "?"}
}
