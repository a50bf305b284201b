package main

import (
	"errors"
	"fmt"
	"net/mail"
	"strings"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/settings"
)

// smtpOptions are the settings of alert mail.
type smtpOptions struct {
	// url stays text until it is used, because the error of a flag's parser would show it, password and all.
	url  string
	from *mail.Address
}

func (o *options) alertFlags(f *pflag.FlagSet) {
	f.StringVar(&o.smtp.url, "smtp-url", "", "`URL` of the SMTP server for alerts, as smtp://user:password@host:587 (best given as a variable)")
	f.Var(settings.One(&o.smtp.from, "address", "", parseSender), "smtp-from", "sender of alerts, as 'Acme <webhooks@example.com>'")
}

func parseSender(text string) (*mail.Address, error) {
	address, err := mail.ParseAddress(text)
	if err != nil {
		return nil, errors.New("must be one address, such as webhooks@example.com or Acme <webhooks@example.com>")
	}
	return address, nil
}

func (o smtpOptions) enabled() bool { return o.url != "" }

// newMailer returns nil without --smtp-url.
func (o *options) newMailer() (*mailer.Mailer, error) {
	if !o.smtp.enabled() {
		return nil, nil
	}
	server, err := mailer.ParseURL(strings.TrimSpace(o.smtp.url))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", settings.Describe("smtp-url"), err)
	}
	if o.smtp.from == nil {
		return nil, errors.New("--smtp-url needs --smtp-from: the address that alerts come from")
	}
	if server.ExposesPassword() {
		o.log.Warn("--smtp-url has tls=off, so whoever is on the way to that server can read its password")
	}
	return &mailer.Mailer{Server: server, From: o.smtp.from}, nil
}
