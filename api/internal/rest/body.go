package rest

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"strings"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/jsonshape"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/textenc"
)

// MaxBodyBytes is the limit on a request's body for routes that do not take events.
const MaxBodyBytes = 512 << 10

// MaxEventBodyBytes is the limit for one event. It allows for data of the largest size, sent as UTF-16.
const MaxEventBodyBytes = 2*service.MaxDataBytes + 64<<10

// ReadBody reads the body as a JSON object, whatever its Content-Type. An empty body counts as an empty object.
// If the body cannot be read or has more than limit bytes, the result's Done method returns the error.
func (c *Call) ReadBody(limit int64) *Fields {
	if c.body != nil {
		return c.body
	}
	text, err := c.readText(limit)
	if err != nil {
		return &Fields{err: err}
	}
	return parseBody(text)
}

func parseBody(text []byte) *Fields {
	f := &Fields{}
	if len(bytes.TrimSpace(text)) == 0 {
		return f
	}
	if hasTooManyFields(text) {
		return &Fields{err: tooManyFields()}
	}
	if err := json.Unmarshal(text, &f.raw); err != nil {
		f.Fail(explainJSONError(text, err))
	}
	f.checkOrgOnce(text)
	return f
}

// explainJSONError tells the client why text could not be decoded as an object.
func explainJSONError(text []byte, err error) error {
	syntax, malformed := errors.AsType[*json.SyntaxError](err)
	if !malformed {
		return service.Refuse(service.CodeUnreadable, `the body must be a JSON object; to publish several events, send {"events": [...]} to /events/batch`)
	}
	return service.ExplainSyntax("the body", text, syntax)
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
	body := inflight.Body{Reader: http.MaxBytesReader(c.Writer, c.Request.Body, limit), Limit: limit, Length: c.Request.ContentLength}
	switch encoding := strings.ToLower(c.GetHeader("Content-Encoding")); encoding {
	case "gzip", "x-gzip":
		unzipped, err := gzip.NewReader(body.Reader)
		if err != nil {
			return nil, service.Refuse(service.CodeUnreadable, "Content-Encoding is gzip, but the body is not valid gzip")
		}
		body.Reader = http.MaxBytesReader(c.Writer, unzipped, limit)
		body.Length = -1
	case "", "identity", "utf-8": // Some clients put the charset in this header.
	default:
		return nil, service.Refuse(service.CodeUnreadable, "the Content-Encoding %.20q is not supported; use gzip or none", encoding)
	}

	_, parameters, _ := mime.ParseMediaType(c.GetHeader("Content-Type"))
	charset := parameters["charset"]
	body.Growth = func(head []byte) int64 { return maxGrowth(head, charset) }

	raw, err := c.inFlight.ReadBody(body)
	c.Ctx = c.inFlight.Context()
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, tooLarge()
	}
	if errors.Is(err, inflight.ErrUnreadable) {
		return nil, service.Refuse(service.CodeUnreadable, "the body was incomplete or corrupt, or took too long to arrive; send the request again")
	}
	if err != nil {
		return nil, fmt.Errorf("reading the body: %w", err)
	}
	text, err := textenc.Decode(raw, charset)
	if err != nil {
		return nil, service.Refuse(service.CodeUnreadable, "the body cannot be read: %s", err)
	}
	return text, nil
}

// maxGrowth returns by what factor a text that starts with head can grow when it is converted to UTF-8.
func maxGrowth(head []byte, charset string) int64 {
	// The byte-order marks of UTF-16 start with a byte that UTF-8 never has.
	marked := len(head) > 0 && head[0] >= 0xFE
	if !marked && (charset == "" || strings.EqualFold(charset, "utf-8")) {
		return 1
	}
	return 3
}

const (
	// maxFields is far more than any object has. A map of millions of tiny fields would take many times their bytes.
	maxFields = 1000
	// uncountedBytes is the size up to which an object's fields are not worth counting.
	uncountedBytes = 128 << 10
)

func hasTooManyFields(object []byte) bool {
	return len(object) > uncountedBytes && jsonshape.Of(object).Fields > maxFields
}

func tooManyFields() error {
	return service.Refuse(service.CodeUnknownField, "the object has more than %d fields; remove those that are not known", maxFields)
}
