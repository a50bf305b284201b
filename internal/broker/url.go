package broker

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
)

var errPlaintext = errors.New("a connection without TLS is not allowed, unless the operator sets --allow-plaintext-brokers")

// CheckURL refuses a URL that the kind cannot use, or whose server the guard forbids.
func (s *sender) CheckURL(ctx context.Context, raw string) (string, error) {
	raw = strings.TrimSpace(raw)
	target, err := s.parse(raw)
	if err != nil {
		return "", err
	}
	switch {
	case !s.kind.Cloud:
		err = s.config.Egress.CheckHost(ctx, target.URL)
	case target.Endpoint != nil:
		err = s.config.Egress.CheckHost(ctx, target.Endpoint)
	}
	if err != nil {
		return "", err
	}
	return s.kind.Scheme + raw[len(s.kind.Scheme):], nil
}

// parse runs for each new client too, so that what the operator no longer allows stops.
func (s *sender) parse(raw string) (*Target, error) {
	address, err := egress.ParseURL(raw)
	if err != nil {
		return nil, err
	}
	query, err := url.ParseQuery(address.RawQuery)
	switch {
	case err != nil:
		return nil, errors.New("the URL's query is malformed")
	case address.User != nil:
		return nil, errors.New("the URL has a user or a password; put credentials in auth")
	case address.Fragment != "":
		return nil, errors.New("the URL has a #; write that as %23")
	}
	target := &Target{URL: address, egress: s.config.Egress, allowPlaintext: s.config.AllowPlaintext}
	target.Plaintext = query.Get(destination.FieldTLS) == "false"
	if query.Get(destination.FieldEndpoint) != "" {
		target.Endpoint, err = parseEndpoint(query.Get(destination.FieldEndpoint))
		if err != nil {
			return nil, err
		}
		target.Plaintext = target.Endpoint.Scheme == "http"
	}
	if target.Plaintext && !s.config.AllowPlaintext {
		return nil, errPlaintext
	}
	if err := s.checkParameters(query); err != nil {
		return nil, err
	}
	for _, field := range s.description.Fields {
		if err := checkField(field, field.In(address)); err != nil {
			return nil, err
		}
	}
	if s.kind.CheckURL != nil {
		if err := s.kind.CheckURL(address); err != nil {
			return nil, err
		}
	}
	return target, nil
}

func (s *sender) checkParameters(query url.Values) error {
	var known []string
	for _, field := range s.description.Fields {
		if field.Name != destination.FieldHost && field.Name != destination.FieldPath {
			known = append(known, field.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		asksForTLS := !s.kind.Cloud && name == destination.FieldTLS && query.Get(name) == "true"
		switch {
		case len(query[name]) > 1:
			return fmt.Errorf("the URL has the parameter %.64q twice", name)
		case asksForTLS, slices.Contains(known, name):
		case len(known) == 0:
			return fmt.Errorf("the URL has the parameter %.64q, and %s takes none", name, s.kind.Name)
		default:
			return fmt.Errorf("the URL has the parameter %.64q, and %s takes only %s", name, s.kind.Name, strings.Join(known, ", "))
		}
	}
	return nil
}

func checkField(field destination.Field, value string) error {
	switch {
	case value == "" && !field.Optional:
		return fmt.Errorf("the URL lacks its %s (%s), such as %s", field.Name, field.Label, field.Example)
	case !utf8.ValidString(value) || strings.ContainsFunc(value, unicode.IsControl):
		return fmt.Errorf("the URL's %s has a control character or is not UTF-8", field.Name)
	case value != "" && len(field.Choices) > 0 && !slices.Contains(field.Choices, value):
		return fmt.Errorf("the URL's %s must be one of %s", field.Name, strings.Join(field.Choices, ", "))
	default:
		return nil
	}
}

func parseEndpoint(raw string) (*url.URL, error) {
	server, err := egress.ParseURL(raw)
	if err != nil || server.Scheme != "https" && server.Scheme != "http" || server.Host == "" ||
		server.User != nil || strings.Trim(server.Path, "/")+server.RawQuery+server.Fragment != "" {
		return nil, errors.New("the URL's endpoint must name only a server, as in https://api.example.com")
	}
	return &url.URL{Scheme: server.Scheme, Host: server.Host}, nil
}
