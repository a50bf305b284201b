package main

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/tlscert"
)

type tlsOptions struct{ certFile, keyFile string }

func (o *options) tlsFlags(f *pflag.FlagSet) {
	f.StringVar(&o.tls.certFile, "tls-cert", "", "PEM `file` of a certificate chain, to serve HTTPS on --listen; reloaded when it changes")
	f.StringVar(&o.tls.keyFile, "tls-key", "", "PEM `file` of that certificate's key")
}

func (t tlsOptions) enabled() bool { return t != tlsOptions{} }

func (o *options) loadCertificate() (*tlscert.Source, error) {
	switch {
	case o.tls.keyFile == "":
		return nil, errors.New("--tls-cert needs --tls-key")
	case o.tls.certFile == "":
		return nil, errors.New("--tls-key needs --tls-cert")
	}
	source, err := tlscert.Load(o.tls.certFile, o.tls.keyFile, o.log)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	if o.servesPortal() && o.publicURL != nil && source.Leaf().VerifyHostname(o.publicURL.Hostname()) != nil {
		o.log.Warn("--tls-cert is not for the host of --public-url, so clients refuse it unless a proxy stands between", "host", o.publicURL.Hostname())
	}
	return source, nil
}
