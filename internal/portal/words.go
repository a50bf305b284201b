package portal

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/postrider-dev/postrider/internal/service"
)

// sentence makes one of the service's clauses stand alone.
func sentence(clause string) string {
	first, size := utf8.DecodeRuneInString(clause)
	if size == 0 {
		return ""
	}
	if !strings.HasSuffix(clause, ".") && !strings.HasSuffix(clause, "?") {
		clause += "."
	}
	return string(unicode.ToUpper(first)) + clause[size:]
}

// instant is a time for machines and for people.
type instant struct{ ISO, Text string }

func moment(t time.Time) instant {
	return instant{t.UTC().Format(time.RFC3339Nano), t.UTC().Format("2 Jan 2006, 15:04:05 UTC")}
}

func millis(ms int64) string {
	if ms < 1000 {
		return fmt.Sprintf("%d ms", ms)
	}
	return fmt.Sprintf("%.1f s", float64(ms)/1000)
}

// count groups thousands.
func count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", count(n/1000), n%1000)
}

func answer(code *int) string {
	if code == nil {
		return "No answer"
	}
	return strings.TrimSpace(fmt.Sprintf("%d %s", *code, http.StatusText(*code)))
}

// endpointName falls back on the host, since a name is optional. A nil endpoint was deleted.
func endpointName(endpoint *service.Endpoint) string {
	if endpoint == nil {
		return "Deleted endpoint"
	}
	var host string
	if parsed, err := url.Parse(endpoint.URL); err == nil {
		host = parsed.Host
	}
	return cmp.Or(strings.TrimSpace(endpoint.Name), host, endpoint.URL)
}

// advice says what usually mends an answer.
func advice(code *int) string {
	if code == nil {
		return "Mend that, then retry. A retry uses the endpoint’s current URL and settings."
	}
	switch status := *code; {
	case status < http.StatusBadRequest:
		return "Only a 2xx answer counts, and redirects are not followed. Set the endpoint’s URL to the final address."
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return "Check that your server verifies the signature with the current secret, and that no login or firewall is in the way."
	case status == http.StatusNotFound, status == http.StatusMethodNotAllowed, status == http.StatusGone:
		return "Check the path in the endpoint’s URL, and that it accepts POST."
	case status == http.StatusTooManyRequests:
		return "Your server asked for fewer requests. Set a rate limit in the endpoint’s advanced settings."
	case status < http.StatusInternalServerError:
		return "Your server refused the request. Compare its response with the payload."
	default:
		return "Your server, or a proxy in front of it, had an error. Look in its log at the time of the attempt, then retry."
	}
}
