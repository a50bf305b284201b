package portal

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/postrider-dev/postrider/internal/service"
)

// form holds what was typed. Its fields are named as the API names them, so a refusal finds its field.
type form struct {
	values  url.Values
	problem *service.Error
}

func (v *visit) posted() form { return form{v.r.PostForm, v.problem} }

// formOr returns the refused form if there is one, and else a fresh one.
func (v *visit) formOr(fresh url.Values) form {
	if v.problem != nil {
		return v.posted()
	}
	return form{values: fresh}
}

// field is one labelled control.
type field struct{ Kind, Name, Label, Hint, Value, Problem string }

// Field describes a control. kind is "textarea", "code" or the type of an input.
func (f form) Field(kind, name, label, hint string) field {
	return field{kind, name, label, hint, f.values.Get(name), f.ProblemWith(name)}
}

// ProblemWith says what is wrong with a field, if anything is.
func (f form) ProblemWith(name string) string {
	if f.problem == nil || f.problem.Field != name {
		return ""
	}
	return sentence(f.problem.Detail)
}

// Has reports whether a box is ticked or an option chosen.
func (f form) Has(name, value string) bool { return slices.Contains(f.values[name], value) }

// text undoes the CRLF that browsers put in a text area.
func (f form) text(name string) string {
	return strings.TrimSpace(strings.ReplaceAll(f.values.Get(name), "\r\n", "\n"))
}

func (f form) on(name string) bool { return f.values.Get(name) != "" }

func (f form) words(name string) []string {
	return strings.FieldsFunc(f.values.Get(name), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

func (f form) whole(name string, fallback int) (int, error) {
	if f.text(name) == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(f.text(name))
	if err != nil {
		return 0, service.Invalid(name, "must be a whole number")
	}
	return n, nil
}

// inputTime is how a datetime-local input writes a time. The portal's are all in UTC.
const inputTime = "2006-01-02T15:04"

// time is nil for an empty field.
func (f form) time(name string) (*time.Time, error) {
	text := f.text(name)
	if text == "" {
		return nil, nil
	}
	at, err := service.ParseBound(name, text)
	if err != nil {
		at, err = service.ParseTime(name, text+"Z")
	}
	return &at, err
}

func ticked(on bool) []string {
	if on {
		return []string{"on"}
	}
	return nil
}
