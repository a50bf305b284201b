package portal

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// form holds a form's values. Its fields have the API's names, so an error from the service can be shown beside its field.
type form struct {
	values  url.Values
	problem *service.Error
}

func (v *visit) posted() form { return form{values: v.r.PostForm, problem: v.problem} }

// filters returns the form that narrows a list. Its values are in the URL.
func (v *visit) filters() form {
	query := v.r.URL.Query()
	query.Del("cursor")
	query.Del("done")
	return form{values: query, problem: v.problem}
}

// formOr returns the submitted form if it was rejected, and otherwise a form with the fresh values.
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
	return field{
		Kind:    kind,
		Name:    name,
		Label:   label,
		Hint:    hint,
		Value:   f.values.Get(name),
		Problem: f.ProblemWith(name),
	}
}

// ProblemWith returns the error about a field, or "" if there is none.
func (f form) ProblemWith(name string) string {
	if f.problem == nil || f.problem.Field != name {
		return ""
	}
	return sentence(f.problem.Detail)
}

// Has reports whether a box is ticked or an option chosen.
func (f form) Has(name, value string) bool { return slices.Contains(f.values[name], value) }

// Filled reports whether any field has a value.
func (f form) Filled() bool {
	for name := range f.values {
		if f.text(name) != "" {
			return true
		}
	}
	return false
}

// text returns a field's trimmed value. Browsers send line breaks as CRLF, which it turns back into LF.
func (f form) text(name string) string {
	return strings.TrimSpace(strings.ReplaceAll(f.values.Get(name), "\r\n", "\n"))
}

func (f form) on(name string) bool { return f.values.Get(name) != "" }

func (f form) words(name string) []string {
	return strings.FieldsFunc(f.values.Get(name), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// lines returns the lines of a field that are not empty, trimmed.
func (f form) lines(name string) []string {
	lines := []string{}
	for line := range strings.Lines(f.text(name)) {
		if trimmed := strings.TrimSpace(line); trimmed != "" {
			lines = append(lines, trimmed)
		}
	}
	return lines
}

// ref parses an own id or a UUID. It returns nil for an empty field.
func (f form) ref(name string) (*models.Ref, error) {
	if f.text(name) == "" {
		return nil, nil
	}
	ref, err := service.ParseRef(name, f.text(name))
	return &ref, err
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

// inputTime is the layout of a datetime-local input. The portal reads all such inputs as UTC.
const inputTime = "2006-01-02T15:04"

// time parses a date or a time. It returns nil for an empty field.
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

// span parses the fields since and until. It rewrites them, since a URL may give a time in a form that a datetime-local
// input cannot show.
func (f form) span() (since, until *time.Time, err error) {
	since, err = f.time("since")
	if err != nil {
		return nil, nil, err
	}
	until, err = f.time("until")
	if err != nil {
		return nil, nil, err
	}
	for name, bound := range map[string]*time.Time{"since": since, "until": until} {
		if bound != nil {
			f.values.Set(name, bound.Format(inputTime+":05"))
		}
	}
	return since, until, nil
}

func ticked(on bool) []string {
	if on {
		return []string{"on"}
	}
	return nil
}
