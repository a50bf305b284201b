package rest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strconv"

	"github.com/postrider-dev/postrider/internal/service"
)

// Respond sends body as JSON.
func Respond[T any](c *Call, status int, body T) error {
	return writeJSON(c, status, "application/json", body)
}

func writeJSON[T any](c *Call, status int, mediaType string, body T) error {
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(body); err != nil {
		return fmt.Errorf("encoding the response: %w", err)
	}
	c.Header("Cache-Control", "no-store")
	c.Header("X-Content-Type-Options", "nosniff")
	c.Header("Content-Type", mediaType)
	c.Header("Content-Length", strconv.Itoa(buffer.Len()))
	c.Status(status)
	c.inFlight.Send(buffer.Bytes())
	return nil
}

// writeError sets the headers that an error has in every dialect, and leaves the rest to format.
func (c *Call) writeError(format ErrorFormat, e *service.Error) {
	if e.RetryAfter > 0 {
		c.Header("Retry-After", strconv.Itoa(int(math.Ceil(e.RetryAfter.Seconds()))))
	}
	if e.Code == service.CodeUnauthorized {
		c.Header("WWW-Authenticate", "Bearer")
	}
	format.Write(c, e)
}

const problemMediaType = "application/problem+json"

// ProblemDetails is the error format of RFC 9457.
var ProblemDetails = ErrorFormat{Write: writeProblem, MediaType: problemMediaType, Schema: "Problem"}

type problemJSON struct {
	Type   string       `json:"type"`
	Title  string       `json:"title"`
	Status int          `json:"status"`
	Code   service.Code `json:"code"`
	Detail string       `json:"detail"`
	Field  string       `json:"field,omitempty"`
}

func writeProblem(c *Call, e *service.Error) {
	body := problemJSON{
		Type:   "about:blank",
		Title:  http.StatusText(e.Status()),
		Status: e.Status(),
		Code:   e.Code,
		Detail: e.Error(),
		Field:  e.Field,
	}
	_ = writeJSON(c, e.Status(), problemMediaType, body) // Strings and numbers always encode.
}
