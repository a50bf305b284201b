package egress

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestResponseBodiesBecomeReadableText(t *testing.T) {
	t.Parallel()
	var bomb bytes.Buffer
	packer := gzip.NewWriter(&bomb)
	_, err := packer.Write(bytes.Repeat([]byte("a"), 32<<20))
	require.NoError(t, err)
	require.NoError(t, packer.Close())
	almostFull := strings.Repeat("a", MaxBodyBytes-1)

	for name, c := range map[string]struct{ head, body, want string }{
		"empty":             {"Content-Length: 0", "", ""},
		"NUL and bad UTF-8": {"X: 1", "a\x00b\xffc", "a␀b\uFFFDc"},
		"terminal escapes":  {"X: 1", "\x1b[2J\u009b\n", "␛[2J\uFFFD\n"},
		"Latin-1":           {"Content-Type: text/plain; charset=ISO-8859-1", "re\xe7u", "reçu"},
		"UTF-16":            {"Content-Type: text/plain; charset=utf-16", "\xff\xfeo\x00k\x00", "ok"},
		"unknown charset":   {"Content-Type: text/plain; charset=klingon", "ok", "ok"},
		"rune at the limit": {"X: 1", almostFull + "é", almostFull},
		"gzip bomb":         {"Content-Encoding: gzip", bomb.String(), almostFull + "a"},
		"false gzip":        {"Content-Encoding: gzip", "plain", "plain"},
		"cut short":         {"Content-Length: 100", "half", "half"},
		"broken chunks":     {"Transfer-Encoding: chunked", "2\r\nok\r\nzz", "ok"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := devClient(t).Post(t.Context(), request(serveRaw(t, "HTTP/1.1 200 OK\r\n"+c.head+"\r\n\r\n"+c.body)))
			assert.Equal(t, OutcomeSuccess, result.Outcome, result.Message)
			assert.Equal(t, c.want, result.Body)
		})
	}
}

func TestAnyBytesBecomeStorableText(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(0, 40).Draw(t, "limit")
		text := sanitize(rapid.SliceOf(rapid.Byte()).Draw(t, "raw"), limit)
		require.True(t, utf8.ValidString(text))
		require.NotContains(t, text, "\x00")
		require.LessOrEqual(t, len(text), limit)
	})
}

func TestOnlyA2xxIsSuccess(t *testing.T) {
	t.Parallel()
	for status, want := range map[int]Outcome{
		200: OutcomeSuccess, 202: OutcomeSuccess, 204: OutcomeSuccess, 299: OutcomeSuccess,
		304: OutcomeStatus, 404: OutcomeStatus, 503: OutcomeStatus, 999: OutcomeStatus,
	} {
		server := serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
		result := devClient(t).Post(t.Context(), request(server.URL))
		assert.Equal(t, want, result.Outcome)
		assert.Equal(t, status, result.StatusCode)
		assert.Equal(t, want == OutcomeSuccess, result.Message == "")
		assert.Positive(t, result.Duration)
	}
}

func TestAnEndlessResponseIsTruncated(t *testing.T) {
	t.Parallel()
	server := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = io.WriteString(w, strings.Repeat("x", 4096))
		}
	})
	result := devClient(t).Post(t.Context(), request(server.URL))
	assert.Equal(t, OutcomeSuccess, result.Outcome)
	assert.Len(t, result.Body, MaxBodyBytes)
	assert.Less(t, result.Duration, patient)
}

func TestARedirectIsNamedAndNotFollowed(t *testing.T) {
	t.Parallel()
	for _, status := range []int{301, 302, 303, 307, 308} {
		var posts atomic.Int32
		server := serve(t, func(w http.ResponseWriter, r *http.Request) {
			posts.Add(1)
			http.Redirect(w, r, "/moved?"+r.URL.RawQuery, status)
		})
		result := devClient(t).Post(t.Context(), request(strings.Replace(server.URL, "//", "//me:hush@", 1)+"/in?token=hush"))
		assert.Equal(t, OutcomeStatus, result.Outcome)
		assert.Contains(t, result.Message, fmt.Sprintf("%d %s, a redirect to %s/moved;", status, http.StatusText(status), server.URL))
		assert.NotContains(t, result.Message, "hush")
		assert.EqualValues(t, 1, posts.Load())
	}
}

func TestRetryAfterIsReadInEveryForm(t *testing.T) {
	t.Parallel()
	now := time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)
	for value, want := range map[string]time.Duration{
		"120": 2 * time.Minute, "1.5": 1500 * time.Millisecond, strings.Repeat("9", 400): maxRetryAfter,
		"Mon, 05 Jan 2026 09:02:00 GMT": 2 * time.Minute, "Monday, 05-Jan-26 09:02:00 GMT": 2 * time.Minute,
		"2026-01-05T10:02:00+01:00": 2 * time.Minute, "Fri, 31 Dec 9999 23:59:59 GMT": maxRetryAfter,
		"Mon, 05 Jan 2026 08:00:00 GMT": 0, "-5": 0, "soon": 0, "NaN": 0, "1.2.3": 0, "": 0,
	} {
		assert.Equal(t, want, retryAfter(value, now), value)
	}
	result := devClient(t).Post(t.Context(), request(serveRaw(t, "HTTP/1.1 429 Slow\r\nRetry-After: 120\r\n\r\n")))
	assert.Equal(t, 2*time.Minute, result.RetryAfter)
}
