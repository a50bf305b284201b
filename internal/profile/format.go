package profile

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

const contentType = "Content-Type"

// Format is what a receiver sees: envelope, headers and signature.
// It never changes once read, so goroutines may share it.
type Format struct {
	name     string
	envelope envelope
	// headers are sorted by name, so that their order in a file means nothing.
	headers   []header
	signature signature
	secret    secretForm
}

type header struct {
	name  string
	value template
}

// Message is one attempt's request, ready to be signed.
type Message struct {
	Event      *models.Event
	DeliveryID uuid.UUID
	Body       []byte
	SentAt     time.Time
	// Secrets are the live ones, newest first.
	Secrets []string
	// SigningSeed is the endpoint's Ed25519 seed, or nil.
	SigningSeed []byte
}

// Name is the name of the format's profile, by which endpoints know it.
func (f *Format) Name() string { return f.name }

// Headers returns every header of the request, signed. The keys are spelled as the
// contract spells them, so [http.Header.Get] does not find them all.
func (f *Format) Headers(m Message) (http.Header, error) {
	if m.Event == nil {
		return nil, errors.New("the message has no event")
	}
	signatures, err := f.sign(&m)
	if err != nil {
		return nil, err
	}
	headers := make(http.Header, len(f.headers))
	values := make([]string, len(f.headers))
	for i, h := range f.headers {
		for _, p := range h.value {
			switch {
			case p.isLiteral():
				values[i] += p.literal
			case p.variable == varSignature:
				values[i] += signatures
			default:
				values[i] += p.value(&m)
			}
		}
		if hasControl(values[i]) {
			return nil, fmt.Errorf("the event would put a control character in the header %s", h.name)
		}
		headers[h.name] = values[i : i+1 : i+1]
	}
	return headers, nil
}

// ReservesHeader reports whether an endpoint may not have its own header of that name. It may
// replace Content-Type, unless the format puts a value there that the receiver needs to verify.
func (f *Format) ReservesHeader(name string) bool {
	return slices.ContainsFunc(f.headers, func(h header) bool {
		replaceable := h.name == contentType && !slices.ContainsFunc(h.value, func(p part) bool { return !p.isLiteral() })
		return !replaceable && strings.EqualFold(h.name, name)
	})
}

// AddHeaders adds an endpoint's own headers to those that Headers returned.
func (f *Format) AddHeaders(to http.Header, own map[string]string) {
	for name, value := range own {
		if f.ReservesHeader(name) {
			continue
		}
		if strings.EqualFold(name, contentType) {
			name = contentType // the format's spelling, so that it is sent once
		}
		to[name] = []string{value}
	}
}

// equal reports whether no receiver could tell the two formats apart.
func (f *Format) equal(other *Format) bool {
	return slices.Equal(f.envelope.body, other.envelope.body) &&
		f.secret == other.secret &&
		f.signature.notation == other.signature.notation &&
		slices.Equal(f.signature.signs, other.signature.signs) &&
		slices.EqualFunc(f.headers, other.headers, func(a, b header) bool {
			return a.name == b.name && slices.Equal(a.value, b.value)
		})
}

func hasControl(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == 0x7F })
}
