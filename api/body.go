package api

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

// The most bytes of a request's body. An event's leaves room for its data at the limit in UTF-16.
const (
	maxBody      = 512 << 10
	maxEventBody = 2*service.MaxDataBytes + 64<<10
	maxBatchBody = 16 << 20
)

// body reads the request as a JSON object, whatever its Content-Type. No body is an empty object.
func (c *call) body(limit int64) *fields {
	text, err := c.text(limit)
	if err != nil {
		return &fields{err: err}
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return &fields{}
	}
	f := &fields{}
	err = json.Unmarshal(text, &f.raw)
	syntax, malformed := errors.AsType[*json.SyntaxError](err)
	switch {
	case err == nil:
	case malformed && depthOf(text[:syntax.Offset]) > 2*service.MaxDataDepth:
		f.err = tooDeep()
	case malformed:
		f.err = service.Refuse(service.CodeUnreadable, "the body is not valid JSON at line %d, byte %d: %s",
			1+bytes.Count(text[:syntax.Offset], []byte("\n")), syntax.Offset, syntax)
	default:
		f.err = service.Refuse(service.CodeUnreadable, "the body must be a JSON object; several events go to /events/batch as {\"events\": [...]}")
	}
	return f
}

// text returns the body in UTF-8.
func (c *call) text(limit int64) ([]byte, error) {
	tooLarge := func() error {
		c.Header("Connection", "close")
		return service.Refuse(service.CodeTooLarge, "the body may have at most %d bytes (an event's data 1 MiB, a batch 16 MiB)", limit)
	}
	if c.Request.ContentLength > limit {
		return nil, tooLarge()
	}
	body := http.MaxBytesReader(c.Writer, c.Request.Body, limit)
	switch encoding := strings.ToLower(c.GetHeader("Content-Encoding")); encoding {
	case "gzip", "x-gzip":
		unzipped, err := gzip.NewReader(body)
		if err != nil {
			return nil, service.Refuse(service.CodeUnreadable, "the body is not gzip, as Content-Encoding says")
		}
		body = http.MaxBytesReader(c.Writer, unzipped, limit)
	case "", "identity", "utf-8": // some clients put the charset here
	default:
		return nil, service.Refuse(service.CodeUnreadable, "the Content-Encoding %.20q is not supported; use gzip or none", encoding)
	}

	raw := bytes.NewBuffer(make([]byte, 0, max(c.Request.ContentLength, 0)+bytes.MinRead))
	if _, err := io.Copy(raw, body); err != nil {
		if _, over := errors.AsType[*http.MaxBytesError](err); over {
			return nil, tooLarge()
		}
		return nil, service.Refuse(service.CodeUnreadable, "the body was cut short, damaged or too slow in coming; send it again")
	}
	_, parameters, _ := mime.ParseMediaType(c.GetHeader("Content-Type"))
	text, err := textenc.Decode(raw.Bytes(), parameters["charset"])
	if err != nil {
		return nil, service.Refuse(service.CodeUnreadable, "the body cannot be read: %s", err)
	}
	return text, nil
}

func tooDeep() error {
	return service.Invalid("data", "is nested too deep; the limit is %d levels", service.MaxDataDepth)
}

// depthOf returns how deep JSON, or the start of some, is nested.
func depthOf(text []byte) int {
	depth, deepest, quoted := 0, 0, false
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
