// Package destination owns what every kind of destination must do: check a target, send one message to it, and say how
// that went. The scheme of an endpoint's URL chooses the kind. Package webhook is the one for HTTP.
package destination

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

// Result is how an attempt went. It is the one type for that, from the connection to the record.
type Result = egress.Result

// Message is one delivery, rendered and signed.
type Message struct {
	// Endpoint has the URL and the credentials. It must not be changed.
	Endpoint *models.Endpoint
	// Header has the signature, the format's other headers and the endpoint's own.
	Header http.Header
	Body   []byte
	// Timeout covers the whole attempt.
	Timeout time.Duration
}

// Destination is a kind of place that deliveries go to. It must be safe for concurrent use.
type Destination interface {
	// Schemes are those of the URLs that it serves, in lower case.
	Schemes() []string
	// CheckURL returns the URL as it is to be stored, or an error worded for the endpoint's owner.
	CheckURL(ctx context.Context, url string) (string, error)
	// Send sends the message once, and never again by itself. Success means that the other side has it.
	Send(ctx context.Context, message Message) Result
	// Gone says how a result shows that the target wants no more messages, or returns "".
	Gone(result Result) string
}

// Set is the kinds of destination that a server has. It has at least one.
type Set []Destination

// For returns the destination that serves a URL. The first one gets those that none serves, and explains what is wrong with them.
func (s Set) For(url string) Destination {
	scheme, _, _ := strings.Cut(url, ":")
	scheme = strings.ToLower(strings.TrimSpace(scheme))
	for _, d := range s {
		if slices.Contains(d.Schemes(), scheme) {
			return d
		}
	}
	return s[0]
}
