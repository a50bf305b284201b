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
)

// MaxBodyBytes is how much of an answer is kept.
const MaxBodyBytes = 8 << 10

const (
	// maxReadBytes is how much is read so as to reuse the connection. Past it, a new one is cheaper.
	maxReadBytes = 64 << 10
	// rawBytes leaves room for UTF-16, and for a character that straddles the limit.
	rawBytes       = 2*MaxBodyBytes + utf8.UTFMax
	maxTargetBytes = 300
	maxRetryAfter  = 100 * 365 * 24 * time.Hour
)

func successful(status int) bool { return status/100 == 2 }

// readAnswer lets the status decide: a body that is slow, endless or cut short changes nothing.
func readAnswer(answer *http.Response, from *url.URL) Result {
	result := Result{Outcome: OutcomeSuccess, StatusCode: answer.StatusCode, Body: readBody(answer)}
	if successful(answer.StatusCode) {
		return result
	}
	result.Outcome = OutcomeStatus
	result.Message = "the endpoint answered with status " + statusText(answer.StatusCode)
	result.RetryAfter = retryAfter(answer.Header.Get("Retry-After"), time.Now())
	if location := answer.Header.Get("Location"); location != "" && answer.StatusCode/100 == 3 {
		result.Message += ", a redirect to " + redirectTarget(from, location) + "; redirects are not followed"
	}
	return result
}

func statusText(status int) string {
	return strings.TrimSpace(strconv.Itoa(status) + " " + http.StatusText(status))
}

// redirectTarget drops the query and the login, which redirects tend to copy from the request.
func redirectTarget(from *url.URL, location string) string {
	target, err := from.Parse(location)
	if err != nil || target.Host == "" {
		return "an unreadable address"
	}
	bare := url.URL{Scheme: target.Scheme, Host: target.Host, Path: target.Path}
	return readable([]byte(bare.String()), maxTargetBytes)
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

func readBody(answer *http.Response) string {
	if answer.ContentLength == 0 {
		return ""
	}
	raw, err := io.ReadAll(io.LimitReader(answer.Body, rawBytes))
	if err == nil && len(raw) == rawBytes && answer.ContentLength <= maxReadBytes {
		_, _ = io.CopyN(io.Discard, answer.Body, maxReadBytes)
	}
	raw = decompress(raw, answer.Header.Get("Content-Encoding"))
	return readable(toUTF8(raw, answer.Header.Get("Content-Type")), MaxBodyBytes)
}

// decompress serves the receivers that compress without being asked.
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

// readable returns at most limit bytes of whole characters that are safe in a database
// and on a terminal. Control characters become their Unicode pictures, such as ␀ and ␛.
func readable(raw []byte, limit int) string {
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
