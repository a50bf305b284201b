package api

import (
	"bytes"
	"encoding/json"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/postrider-dev/postrider/internal/service"
)

func write[T any](c *call, status int, contentType string, body T) error {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return err
	}
	c.Header("Cache-Control", "no-store")
	c.Header("X-Content-Type-Options", "nosniff")
	c.Data(status, contentType, buffer.Bytes())
	return nil
}

func answer[T any](c *call, status int, body T) error {
	return write(c, status, "application/json", body)
}

// reply answers with the view of a service's result, unless that failed.
func reply[T, V any](c *call, status int, view func(T) V) func(T, error) error {
	return func(result T, err error) error {
		if err != nil {
			return err
		}
		return answer(c, status, view(result))
	}
}

func (c *call) noContent(err error) error {
	if err == nil {
		c.Status(http.StatusNoContent)
	}
	return err
}

// problemJSON is an error in the form of RFC 9457.
type problemJSON struct {
	Type   string       `json:"type"`
	Title  string       `json:"title"`
	Status int          `json:"status"`
	Code   service.Code `json:"code"`
	Detail string       `json:"detail"`
	Field  string       `json:"field,omitempty"`
}

func (c *call) problem(e *service.Error) {
	if e.RetryAfter > 0 {
		c.Header("Retry-After", strconv.Itoa(int(math.Ceil(e.RetryAfter.Seconds()))))
	}
	if e.Code == service.CodeUnauthorized {
		c.Header("WWW-Authenticate", "Bearer")
	}
	body := problemJSON{"about:blank", http.StatusText(e.Status()), e.Status(), e.Code, e.Error(), e.Field}
	_ = write(c, e.Status(), "application/problem+json", body) // strings and numbers always encode
}

type listJSON[V any] struct {
	Data       []V     `json:"data"`
	NextCursor *string `json:"next_cursor"`
}

func viewAll[T, V any](rows []T, view func(T) V) []V {
	views := make([]V, len(rows))
	for i, row := range rows {
		views[i] = view(row)
	}
	return views
}

func viewList[T, V any](view func(T) V) func(service.List[T]) listJSON[V] {
	return func(list service.List[T]) listJSON[V] {
		return listJSON[V]{viewAll(list.Rows, view), orNull(list.NextCursor)}
	}
}

// viewWhole is for a list that has no pages.
func viewWhole[T, V any](view func(T) V) func([]T) listJSON[V] {
	return func(rows []T) listJSON[V] { return listJSON[V]{Data: viewAll(rows, view)} }
}

// byValue lets the view of a pointer serve the rows of a list.
func byValue[T, V any](view func(*T) V) func(T) V {
	return func(row T) V { return view(&row) }
}

func orNull[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

func orEmpty[T any](values []T) []T {
	if values == nil {
		return []T{}
	}
	return values
}

func orZero[T any](value *T) (zero T) {
	if value == nil {
		return zero
	}
	return *value
}

func utc(t *time.Time) *time.Time {
	if t == nil {
		return nil
	}
	return new(t.UTC())
}
