package rest

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/textenc"
)

// MaxBodyBytes is the limit on a request's body for routes that do not take events.
const MaxBodyBytes = 512 << 10

// ReadBody reads the body as a JSON object, whatever its Content-Type. An empty body counts as an empty object.
// If the body cannot be read or has more than limit bytes, the result's Done method returns the error.
func (c *Call) ReadBody(limit int64) *Fields {
	text, err := c.readText(limit)
	if err != nil {
		return &Fields{err: err}
	}
	f := &Fields{}
	if len(bytes.TrimSpace(text)) == 0 {
		return f
	}
	if err := json.Unmarshal(text, &f.raw); err != nil {
		f.Fail(explainJSONError(text, err))
	}
	return f
}

// explainJSONError tells the client why text could not be decoded as an object.
func explainJSONError(text []byte, err error) error {
	syntax, malformed := errors.AsType[*json.SyntaxError](err)
	if !malformed {
		return service.Refuse(service.CodeUnreadable, `the body must be a JSON object; to publish several events, send {"events": [...]} to /events/batch`)
	}
	before := text[:syntax.Offset]
	// The decoder reports its own limit on nesting as a syntax error.
	if depthOf(before) > 2*service.MaxDataDepth {
		return tooDeep()
	}
	line := 1 + bytes.Count(before, []byte("\n"))
	return service.Refuse(service.CodeUnreadable, "the body is not valid JSON at line %d, byte %d: %s", line, syntax.Offset, syntax)
}

// readText returns the body, decompressed and converted to UTF-8.
func (c *Call) readText(limit int64) ([]byte, error) {
	tooLarge := func() error {
		c.Header("Connection", "close")
		return service.Refuse(service.CodeTooLarge, "the body is larger than this route's limit of %d bytes; an event's data is limited to 1 MiB, and a batch to 16 MiB", limit)
	}
	if c.Request.ContentLength > limit {
		return nil, tooLarge()
	}
	body := http.MaxBytesReader(c.Writer, c.Request.Body, limit)
	switch encoding := strings.ToLower(c.GetHeader("Content-Encoding")); encoding {
	case "gzip", "x-gzip":
		unzipped, err := gzip.NewReader(body)
		if err != nil {
			return nil, service.Refuse(service.CodeUnreadable, "Content-Encoding is gzip, but the body is not valid gzip")
		}
		body = http.MaxBytesReader(c.Writer, unzipped, limit)
	case "", "identity", "utf-8": // Some clients put the charset in this header.
	default:
		return nil, service.Refuse(service.CodeUnreadable, "the Content-Encoding %.20q is not supported; use gzip or none", encoding)
	}

	raw := bytes.NewBuffer(make([]byte, 0, max(c.Request.ContentLength, 0)+bytes.MinRead))
	if _, err := io.Copy(raw, body); err != nil {
		if _, over := errors.AsType[*http.MaxBytesError](err); over {
			return nil, tooLarge()
		}
		return nil, service.Refuse(service.CodeUnreadable, "the body was incomplete or corrupt, or took too long to arrive; send the request again")
	}
	_, parameters, _ := mime.ParseMediaType(c.GetHeader("Content-Type"))
	text, err := textenc.Decode(raw.Bytes(), parameters["charset"])
	if err != nil {
		return nil, service.Refuse(service.CodeUnreadable, "the body cannot be read: %s", err)
	}
	return text, nil
}

// CheckDataDepth returns an error if an event's data is nested more deeply than the service allows.
func CheckDataDepth(data []byte) error {
	if depthOf(data) > service.MaxDataDepth {
		return tooDeep()
	}
	return nil
}

func tooDeep() error {
	return service.Invalid("data", "is nested too deeply; the limit is %d levels", service.MaxDataDepth)
}

// depthOf returns the deepest nesting in JSON text, which may be incomplete.
func depthOf(text []byte) int {
	var depth, deepest int
	var quoted bool
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case b == '\\':
			i++
		case b == '"':
			quoted = !quoted
		case quoted:
		case b == '{' || b == '[':
			depth++
			deepest = max(deepest, depth)
		case b == '}' || b == ']':
			depth--
		}
	}
	return deepest
}
