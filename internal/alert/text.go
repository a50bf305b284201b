package alert

import (
	_ "embed" // for the template
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"text/template"
	"time"
	"unicode"

	"github.com/postrider-dev/postrider/models"
)

//go:embed mail.tmpl
var bodyText string

var bodyTemplate = template.Must(template.New("mail").Funcs(template.FuncMap{
	"line": oneLine,
	"time": func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") },
}).Parse(bodyText))

func (r *report) body() (string, error) {
	var body strings.Builder
	if err := bodyTemplate.Execute(&body, r); err != nil {
		return "", fmt.Errorf("writing the mail: %w", err)
	}
	return body.String(), nil
}

var subjectOfOne = map[state]string{
	stateDisabled:  "A webhook endpoint was disabled",
	stateFailing:   "A webhook endpoint is failing",
	stateRecovered: "A webhook endpoint has recovered",
}

// subject holds no user's text, so no header does but the recipient's.
func (r *report) subject() string {
	if len(r.Endpoints) == 1 {
		return subjectOfOne[r.Endpoints[0].State]
	}
	var parts []string
	for _, s := range worstFirst {
		if r.Counts[s] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", r.Counts[s], s))
		}
	}
	return "Webhook endpoints: " + strings.Join(parts, ", ")
}

// Any reports whether there is, or may be, anything to count.
func (c count) Any() bool { return c.N > 0 || c.Partial }

func (c count) String() string {
	if c.Partial {
		return strconv.Itoa(c.N) + " or more"
	}
	return strconv.Itoa(c.N)
}

// Lost reports whether anything will arrive only by a replay.
func (m missed) Lost() bool { return m.Exhausted.Any() || m.Cancelled.Any() || m.Skipped.Any() }

// oneLine keeps a user's text from breaking its line, or reordering the text around it.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			return ' '
		}
		return r
	}, text)
}

// networkFailures start the errors that are made from the kind of a failure alone.
var networkFailures = []string{"timeout: ", "DNS lookup failed: ", "TLS ", "the connection ", "the address guard ", "the egress proxy "}

// cause says why an attempt failed. Errors of other kinds stay out of a mail: that of a transform can quote the payload,
// and that of a redirect or a token request can quote a response.
func cause(attempt *models.Attempt) string {
	switch {
	case attempt == nil:
		return "its attempts are no longer stored"
	case attempt.StatusCode != nil:
		return strings.TrimSpace(fmt.Sprintf("the endpoint responded with status %d %s", *attempt.StatusCode, http.StatusText(*attempt.StatusCode)))
	case slices.ContainsFunc(networkFailures, func(start string) bool { return strings.HasPrefix(attempt.Error, start) }):
		return attempt.Error
	case strings.HasPrefix(attempt.Error, "no OAuth token"):
		return "no OAuth token could be obtained"
	default:
		return "no request could be made; check the endpoint's filter, transform and authentication"
	}
}
