package api

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// query reads the query string as fields reads a body. A misspelt filter is an error, and never a longer list.
type query struct {
	values url.Values
	known  []string
	err    error
}

func (c *call) query() *query {
	values, err := url.ParseQuery(c.Request.URL.RawQuery)
	if err != nil {
		return &query{err: service.Refuse(service.CodeUnreadable, "the query string cannot be read; write %% as %%25 and ; as %%3B")}
	}
	return &query{values: values}
}

func (q *query) fail(err error) {
	if q.err == nil {
		q.err = err
	}
}

func (q *query) text(name string) string {
	q.known = append(q.known, name)
	if len(q.values[name]) > 1 {
		q.fail(service.Invalid(name, "may be given only once"))
	}
	return q.values.Get(name)
}

func parameter[T any](q *query, name string, parse func(field, text string) (T, error)) *T {
	text := q.text(name)
	if text == "" {
		return nil
	}
	value, err := parse(name, text)
	q.fail(err)
	return &value
}

// statuses reads one or more, repeated or with commas between.
func (q *query) statuses(parse func(text string) ([]models.Status, error)) []models.Status {
	q.known = append(q.known, "status")
	var all []models.Status
	for _, text := range strings.FieldsFunc(strings.Join(q.values["status"], ","), func(r rune) bool { return r == ',' }) {
		some, err := parse(text)
		q.fail(err)
		all = append(all, some...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (q *query) span() (since, until *time.Time) {
	return parameter(q, "since", service.ParseBound), parameter(q, "until", service.ParseBound)
}

// page reads the parameters of paging, and ends the reading.
func (q *query) page() (service.Page, error) {
	limit := parameter(q, "limit", func(field, text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < 1 {
			return 0, service.Invalid(field, "must be a whole number from 1 to %d", service.MaxLimit)
		}
		return n, nil
	})
	page := service.Page{Limit: orZero(limit), Cursor: q.text("cursor")}
	return page, q.done()
}

func (q *query) done() error {
	for _, name := range slices.Sorted(maps.Keys(q.values)) {
		if !slices.Contains(q.known, name) {
			q.fail(unknown("parameter", name, q.known))
		}
	}
	return q.err
}
