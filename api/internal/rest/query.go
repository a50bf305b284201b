package rest

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// Query reads the parameters of a query string, whose names may be in snake case or camel case. It keeps the first error, which Done and Page return.
type Query struct {
	values url.Values
	known  []string
	err    error
}

// ReadQuery parses the query string.
func (c *Call) ReadQuery() *Query {
	values, err := url.ParseQuery(c.Request.URL.RawQuery)
	if err != nil {
		return &Query{err: service.Refuse(service.CodeUnreadable, "the query string is not valid; encode %% as %%25 and ; as %%3B")}
	}
	q := &Query{values: url.Values{}, known: []string{OrgField}} // every route has read that one
	if c.takesAllOrgs {
		q.known = append(q.known, allOrgsParameter)
	}
	for name, texts := range values {
		name = snakeCase(name)
		q.values[name] = append(q.values[name], texts...)
	}
	return q
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z]+)`)

func snakeCase(name string) string {
	return wordStart.ReplaceAllStringFunc(name, func(found string) string { return found[:1] + "_" + strings.ToLower(found[1:]) })
}

func (q *Query) fail(err error) {
	if q.err == nil {
		q.err = err
	}
}

// Text returns a parameter, or "" if it is absent.
func (q *Query) Text(name string) string {
	key := snakeCase(name)
	q.known = append(q.known, key)
	if len(q.values[key]) > 1 {
		q.fail(service.Invalid(name, "may be given only once"))
	}
	return q.values.Get(key)
}

// Search is like Text, but refuses an empty value. That usually comes from an unset variable, and must not match everything.
func (q *Query) Search(name string) string {
	text := q.Text(name)
	if q.values.Has(name) && strings.TrimSpace(text) == "" {
		q.fail(service.Invalid(name, "is empty; give it a value or leave it out"))
	}
	return text
}

// Switch reads true or false. It returns nil if the parameter is absent.
func (q *Query) Switch(name string) *bool {
	text := q.Text(name)
	if !q.values.Has(name) {
		return nil
	}
	choice, err := service.ParseChoice(name, text, "true", "false")
	q.fail(err)
	return new(choice == "true")
}

// Parameter converts a parameter with parse. It returns nil if the parameter is absent or empty.
func Parameter[T any](q *Query, name string, parse func(field, text string) (T, error)) *T {
	text := q.Text(name)
	if text == "" {
		return nil
	}
	value, err := parse(name, text)
	q.fail(err)
	return &value
}

// List reads a parameter that may be repeated, or hold several values separated by commas.
func (q *Query) List(name string) []string {
	q.known = append(q.known, name)
	return strings.FieldsFunc(strings.Join(q.values[name], ","), func(r rune) bool { return r == ',' })
}

// Statuses reads the status parameter, which is a List.
func (q *Query) Statuses(parse func(text string) ([]models.Status, error)) []models.Status {
	var all []models.Status
	for _, text := range q.List("status") {
		some, err := parse(text)
		q.fail(err)
		all = append(all, some...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// TimeRange reads the since and until parameters.
func (q *Query) TimeRange() (since, until *time.Time) {
	since = Parameter(q, "since", service.ParseBound)
	until = Parameter(q, "until", service.ParseBound)
	return since, until
}

// Limit reads the limit parameter, or returns 0 if it is absent.
func (q *Query) Limit() int {
	limit := Parameter(q, "limit", func(field, text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 1 {
			return 0, service.Invalid(field, "must be a whole number from 1 to %d", service.MaxLimit)
		}
		return n, nil
	})
	return OrZero(limit)
}

// Page reads the limit and cursor parameters and then calls Done, so read every other parameter first.
func (q *Query) Page() (service.Page, error) {
	page := service.Page{Limit: q.Limit(), Cursor: q.Text("cursor")}
	return page, q.Done()
}

// Done returns the first error. A parameter that was not read is an error too: otherwise a misspelled filter would
// silently return more rows.
func (q *Query) Done() error {
	for _, name := range slices.Sorted(maps.Keys(q.values)) {
		if !slices.Contains(q.known, name) {
			q.fail(unknownName("parameter", name, q.known))
		}
	}
	return q.err
}
