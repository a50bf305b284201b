package destination

import (
	"net/url"
	"strings"

	"github.com/postrider-dev/postrider/models"
)

// Description is what users are told of a kind of destination. The portal makes its form from it.
type Description struct {
	// Scheme is in lower case. Name is the product's own, such as Kafka.
	Scheme, Name string
	// Fields are the parts of the URL. A broker's URL may have no query parameter but these.
	Fields []Field
	// Auth are the types of authentication that the kind takes, the usual one first.
	Auth []models.AuthType
	// NeedsAuth refuses an endpoint that has none.
	NeedsAuth bool
}

// The names of the fields that are not query parameters.
const (
	// FieldHost is the host with its port.
	FieldHost = "host"
	// FieldPath is the path without its first slash.
	FieldPath = "path"
)

// The query parameters that brokers share.
const (
	// FieldTLS turns TLS off with the value false.
	FieldTLS = "tls"
	// FieldEndpoint names another server than a cloud provider's own.
	FieldEndpoint = "endpoint"
)

// SameServer reports whether two brokers' URLs lead to the same server in the same way.
func SameServer(first, second string) bool {
	a, errA := url.Parse(first)
	b, errB := url.Parse(second)
	if errA != nil || errB != nil {
		return false
	}
	same := func(name string) bool { return a.Query().Get(name) == b.Query().Get(name) }
	return a.Scheme == b.Scheme && a.Host == b.Host && same(FieldEndpoint) && same(FieldTLS)
}

// Field is one part of a URL.
type Field struct {
	// Name is FieldHost, FieldPath, or the name of a query parameter.
	Name           string
	Label, Example string
	Optional       bool
	// Choices, if there are any, are the only values.
	Choices []string
}

// URL puts a URL together from its fields' values, which value returns by name. It checks nothing.
func (d Description) URL(value func(name string) string) string {
	built := url.URL{Scheme: d.Scheme}
	query := url.Values{}
	for _, field := range d.Fields {
		text := strings.TrimSpace(value(field.Name))
		switch {
		case text == "":
		case field.Name == FieldHost:
			built.Host = text
		case field.Name == FieldPath:
			built.Path = "/" + text
		default:
			query.Set(field.Name, text)
		}
	}
	built.RawQuery = query.Encode()
	return built.String()
}

// In returns the field's value in a URL.
func (f Field) In(address *url.URL) string {
	switch f.Name {
	case FieldHost:
		return address.Host
	case FieldPath:
		return strings.TrimPrefix(address.Path, "/")
	default:
		return address.Query().Get(f.Name)
	}
}
