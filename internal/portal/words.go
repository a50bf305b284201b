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

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

// sentence turns a message from the service into a sentence, with a capital letter and a full stop.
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

// instant is a time in two forms: for a datetime attribute, and for display.
type instant struct{ ISO, Text string }

func moment(t time.Time) instant {
	return instant{
		ISO:  t.UTC().Format(time.RFC3339Nano),
		Text: t.UTC().Format("2 Jan 2006, 15:04:05 UTC"),
	}
}

func millis(ms int64) string {
	if ms < 1000 {
		return fmt.Sprintf("%d ms", ms)
	}
	return fmt.Sprintf("%.1f s", float64(ms)/1000)
}

// count formats a number with commas between the thousands.
func count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", count(n/1000), n%1000)
}

// plural counts things whose plural ends in s.
func plural(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return count(n) + " " + thing + "s"
}

// statusLine describes a response by its status, as in "404 Not Found". code is nil if there was no response.
func statusLine(code *int) string {
	if code == nil {
		return "No response"
	}
	return strings.TrimSpace(fmt.Sprintf("%d %s", *code, http.StatusText(*code)))
}

// endpointName returns an endpoint's name, or else its own id, or else its host. endpoint is nil if it was deleted.
func endpointName(endpoint *service.Endpoint) string {
	if endpoint == nil {
		return "Deleted endpoint"
	}
	var host string
	if parsed, err := url.Parse(endpoint.URL); err == nil {
		host = parsed.Host
	}
	return cmp.Or(strings.TrimSpace(endpoint.Name), endpoint.ExternalID, host, endpoint.URL)
}

// endpointLabel and orgLabel are for places that take no markup, such as an option.
func endpointLabel(endpoint *service.Endpoint) string {
	return withOwnID(endpointName(endpoint), endpoint.ExternalID)
}

func orgLabel(org *models.Organization) string { return withOwnID(org.Name, org.ExternalID) }

func withOwnID(name, ownID string) string {
	if ownID == "" || ownID == name {
		return name
	}
	return name + " (" + ownID + ")"
}

// examplePattern returns words such as " such as invoice.*" for a hint, or "" if the catalog has no prefix to show.
func examplePattern(types []models.EventType) string {
	pattern := routing.ExamplePrefix(collect.Map(types, func(t models.EventType) string { return t.Name }))
	if pattern == "" {
		return ""
	}
	return " such as " + pattern
}

// advice suggests how to fix a failed attempt, given the status of its response.
func advice(code *int) string {
	if code == nil {
		return "Fix the problem shown above, then retry the delivery. A retry uses the endpoint’s current URL and settings."
	}
	switch status := *code; {
	case status < http.StatusBadRequest:
		return "Only a 2xx response counts as a success, and redirects are not followed. Set the endpoint’s URL to the final address."
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return "Check that your server verifies the signature with the current secret, and that the request is not blocked by an authentication check or a firewall."
	case status == http.StatusNotFound, status == http.StatusMethodNotAllowed, status == http.StatusGone:
		return "Check the path in the endpoint’s URL, and that it accepts POST."
	case status == http.StatusTooManyRequests:
		return "Your server is rate limiting these requests. Set a rate limit in the endpoint’s advanced settings."
	case status < http.StatusInternalServerError:
		return "Your server rejected the request. Check its response below for the reason, and check that it accepts this payload."
	default:
		return "Your server, or a proxy in front of it, returned an error. Check its logs for the time of the attempt, then retry the delivery."
	}
}
