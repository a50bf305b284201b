package egress

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/postrider-dev/postrider/internal/urlmask"
)

// MaxBodyBytes is how much of a response is kept.
const MaxBodyBytes = 8 << 10

const (
	// maxReadBytes is how much of a body is read to keep the connection reusable. Beyond it, reconnecting is cheaper.
	maxReadBytes = 64 << 10
	// rawBytes allows for UTF-16, and for a character that crosses the limit.
	rawBytes       = 2*MaxBodyBytes + utf8.UTFMax
	maxTargetBytes = 300
	maxRetryAfter  = 100 * 365 * 24 * time.Hour
)

func successful(status int) bool { return status/100 == 2 }

// readResponse takes the outcome from the status alone. A slow, endless or truncated body does not change it.
func readResponse(response *http.Response, from *url.URL) Result {
	result := Result{Outcome: OutcomeSuccess, StatusCode: response.StatusCode, Body: readBody(response)}
	if successful(response.StatusCode) {
		return result
	}
	result.Outcome = OutcomeStatus
	result.Message = "the endpoint responded with status " + statusText(response.StatusCode)
	result.RetryAfter = retryAfter(response.Header.Get("Retry-After"), time.Now())
	if location := response.Header.Get("Location"); location != "" && response.StatusCode/100 == 3 {
		result.Message += ", a redirect to " + redirectTarget(from, location) + "; redirects are not followed"
	}
	return result
}

func statusText(status int) string {
	return strings.TrimSpace(strconv.Itoa(status) + " " + http.StatusText(status))
}

// redirectTarget drops the query, user and password, and masks tokens in the path, all of which redirects tend to copy from the request.
func redirectTarget(from *url.URL, location string) string {
	target, err := from.Parse(location)
	if err != nil || target.Host == "" {
		return "an invalid URL"
	}
	bare := url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.Path}
	return sanitize([]byte(urlmask.URL(bare.String())), maxTargetBytes)
}

func retryAfter(value string, now time.Time) time.Duration {
	if value == "" {
		return 0
	}
	if strings.Trim(value, "0123456789.") == "" {
		seconds, err := strconv.ParseFloat(value, 64)
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return 0
		}
		return time.Duration(min(seconds, maxRetryAfter.Seconds()) * float64(time.Second))
	}
	for _, layout := range []string{http.TimeFormat, time.RFC850, time.ANSIC, time.RFC1123, time.RFC1123Z, time.RFC3339} {
		if at, err := time.Parse(layout, value); err == nil {
			return min(max(at.Sub(now), 0), maxRetryAfter)
		}
	}
	return 0
}

func readBody(response *http.Response) string {
	if response.ContentLength == 0 {
		return ""
	}
	raw, err := io.ReadAll(io.LimitReader(response.Body, rawBytes))
	if err == nil && len(raw) == rawBytes && response.ContentLength <= maxReadBytes {
		_, _ = io.CopyN(io.Discard, response.Body, maxReadBytes)
	}
	raw = decompress(raw, response.Header.Get("Content-Encoding"))
	return sanitize(toUTF8(raw, response.Header.Get("Content-Type")), MaxBodyBytes)
}

// decompress handles receivers that compress a response although the request did not accept that.
func decompress(raw []byte, encoding string) []byte {
	var (
		plain io.Reader
		err   error
	)
	switch strings.ToLower(encoding) {
	case "gzip", "x-gzip":
		plain, err = gzip.NewReader(bytes.NewReader(raw))
	case "deflate":
		plain, err = zlib.NewReader(bytes.NewReader(raw))
	default:
		return raw
	}
	if err != nil {
		return raw
	}
	// raw may be only the start of the stream, so an early end is expected.
	start, _ := io.ReadAll(io.LimitReader(plain, rawBytes))
	return start
}

func toUTF8(raw []byte, contentType string) []byte {
	if !strings.Contains(contentType, ";") {
		return raw
	}
	_, parameters, _ := mime.ParseMediaType(contentType)
	charset := parameters["charset"]
	if charset == "" || strings.EqualFold(charset, "utf-8") {
		return raw
	}
	encoding, err := htmlindex.Get(charset)
	if err != nil {
		return raw
	}
	text, err := encoding.NewDecoder().Bytes(raw)
	if err != nil {
		return raw
	}
	return text
}

// sanitize returns at most limit bytes of whole characters that are safe in a database
// and on a terminal. Control characters become their Unicode pictures, such as ␀ and ␛.
func sanitize(raw []byte, limit int) string {
	const controlPictures = '␀'
	var text strings.Builder
	text.Grow(min(len(raw), limit))
	for _, r := range string(bytes.TrimPrefix(raw, []byte("\uFEFF"))) {
		switch {
		case r == '\t' || r == '\n' || r == '\r':
		case r < ' ':
			r += controlPictures
		case unicode.IsControl(r):
			r = utf8.RuneError
		}
		if text.Len()+utf8.RuneLen(r) > limit {
			break
		}
		text.WriteRune(r)
	}
	return text.String()
}
