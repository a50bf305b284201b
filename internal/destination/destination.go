// Package destination owns what every kind of destination must do: check a target, send one message to it, and say how
// that went. The scheme of an endpoint's URL chooses the kind. Package webhook is the one for HTTP,
// and package broker makes the others.
package destination

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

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
	// DeliveryID is the same in every attempt, so a broker can drop duplicates by it.
	DeliveryID uuid.UUID
	// Event has the type, the time and the OrderingKey, which is a broker's partition or group key. It must not be changed.
	Event *models.Event
}

// Attributes returns the headers as a broker carries them, with their names in lower case.
func (m Message) Attributes() map[string]string {
	attributes := make(map[string]string, len(m.Header))
	for name, values := range m.Header {
		attributes[strings.ToLower(name)] = strings.Join(values, ", ")
	}
	return attributes
}

// Destination is a kind of place that deliveries go to. It must be safe for concurrent use.
type Destination interface {
	// Schemes are those of the URLs that it serves, in lower case.
	Schemes() []string
	// Describe says what the kind is called, and which authentication it takes.
	Describe() Description
	// CheckAuth returns an error, worded for the endpoint's owner, if the kind cannot use authentication
	// of a type that it takes. It connects to nothing.
	CheckAuth(auth models.Auth) error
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
	scheme := models.SchemeOf(url)
	for _, d := range s {
		if slices.Contains(d.Schemes(), scheme) {
			return d
		}
	}
	return s[0]
}

// Serves reports whether one of the destinations has the URL's scheme.
func (s Set) Serves(url string) bool {
	return slices.Contains(s.For(url).Schemes(), models.SchemeOf(url))
}

// CheckURL has the URL's destination check it. If there is none, the error names the brokers that are turned on.
func (s Set) CheckURL(ctx context.Context, url string) (string, error) {
	clean, err := s.For(url).CheckURL(ctx, url)
	if err == nil || s.Serves(url) || !strings.Contains(url, "://") {
		return clean, err
	}
	if plain := strings.TrimSuffix(models.SchemeOf(url), "s") + "://"; s.Serves(plain) {
		return "", fmt.Errorf("write the scheme as %s, which uses TLS by default", plain)
	}
	err = fmt.Errorf("%w; a broker's scheme must be in the operator's --destinations", err)
	if len(s) == 1 {
		return "", err
	}
	var others []string
	for _, d := range s[1:] {
		others = append(others, d.Describe().Scheme+"://")
	}
	return "", fmt.Errorf("%w; this server also sends to %s", err, strings.Join(others, ", "))
}
