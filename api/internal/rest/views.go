package rest

import (
	"time"

	"github.com/postrider-dev/postrider/internal/service"
)

// A view is the form that a record has in a response. These helpers build views.

// List is a page of a list. NextCursor is null on the last page.
type List[V any] struct {
	Data       []V     `json:"data"`
	NextCursor *string `json:"next_cursor"`
}

// ViewAll returns the view of each row. The result is never nil, so it encodes as a JSON array.
func ViewAll[T, V any](rows []T, view func(T) V) []V {
	views := make([]V, len(rows))
	for i, row := range rows {
		views[i] = view(row)
	}
	return views
}

// ViewPage returns the view of one page of a list.
func ViewPage[T, V any](page service.List[T], view func(T) V) List[V] {
	return List[V]{Data: ViewAll(page.Rows, view), NextCursor: OrNull(page.NextCursor)}
}

// ViewUnpaged returns the view of a list that is always sent whole.
func ViewUnpaged[T, V any](rows []T, view func(T) V) List[V] {
	return List[V]{Data: ViewAll(rows, view)}
}

// OrNull returns a pointer to value, or nil for the zero value.
func OrNull[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

// OrEmpty replaces a nil slice with an empty one, which encodes as [] instead of null.
func OrEmpty[T any](values []T) []T {
	if values == nil {
		return []T{}
	}
	return values
}

// OrZero returns what value points to, or the zero value for nil.
func OrZero[T any](value *T) T {
	if value == nil {
		var zero T
		return zero
	}
	return *value
}

// UTC converts an optional time to UTC.
func UTC(t *time.Time) *time.Time {
	if t == nil {
		return nil
	}
	return new(t.UTC())
}
