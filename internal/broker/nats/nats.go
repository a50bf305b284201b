// Package nats is NATS JetStream, as a source of events and as a destination.
package nats

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strings"
	"unicode"
)

const (
	scheme      = "nats"
	defaultPort = "4222"
	clientName  = "postrider"
)

func hostPort(address *url.URL) string {
	return net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), defaultPort))
}

func subjectOf(address *url.URL) string { return strings.TrimPrefix(address.Path, "/") }

func checkSubject(subject string) error {
	if strings.Contains("."+subject+".", "..") || strings.ContainsFunc(subject, unicode.IsSpace) {
		return errors.New("the URL's path must be a subject, such as events.orders, with no space and no empty part")
	}
	return nil
}
