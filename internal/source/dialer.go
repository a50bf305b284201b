package source

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"
)

const dialTimeout = 10 * time.Second

var tlsParameters = []string{"tls", "ca_file", "cert_file", "key_file"}

// Dialer connects to a broker, with TLS unless it is Plaintext. It reads its files each time, so renewed ones need no restart.
type Dialer struct {
	Plaintext                 bool
	CAFile, CertFile, KeyFile string
}

// ParseDialer reads a URL's parameters for TLS. It refuses any other parameter than those and the kind's own.
func ParseDialer(query url.Values, own ...string) (Dialer, error) {
	known := slices.Concat(own, tlsParameters)
	for name, values := range query {
		if !slices.Contains(known, name) {
			return Dialer{}, fmt.Errorf("it takes no parameter %.64q, only these: org_id, %s", name, strings.Join(known, ", "))
		}
		if len(values) > 1 {
			return Dialer{}, errors.New(name + " is given twice")
		}
	}
	choice := cmp.Or(query.Get("tls"), "true")
	d := Dialer{Plaintext: choice == "false", CAFile: query.Get("ca_file"), CertFile: query.Get("cert_file"), KeyFile: query.Get("key_file")}
	switch {
	case choice != "true" && choice != "false":
		return Dialer{}, errors.New("tls must be true or false")
	case (d.CertFile == "") != (d.KeyFile == ""):
		return Dialer{}, errors.New("cert_file and key_file go together")
	case d.Plaintext && d.CAFile+d.CertFile != "":
		return Dialer{}, errors.New("tls=false cannot go with ca_file or cert_file")
	default:
		return d, nil
	}
}

// Dial returns a connection whose handshake is done.
func (d Dialer) Dial(ctx context.Context, network, address string) (net.Conn, error) {
	tcp := &net.Dialer{Timeout: dialTimeout}
	if d.Plaintext {
		return tcp.DialContext(ctx, network, address)
	}
	config, err := d.tlsConfig()
	if err != nil {
		return nil, err
	}
	conn, err := (&tls.Dialer{NetDialer: tcp, Config: config}).DialContext(ctx, network, address)
	if err == nil {
		return conn, nil
	}
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "dial" {
		return nil, err
	}
	return nil, fmt.Errorf("starting TLS with %s (add tls=false to the URL to do without): %w", address, err)
}

func (d Dialer) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if d.CAFile != "" {
		authorities, err := os.ReadFile(d.CAFile)
		if err != nil {
			return nil, fmt.Errorf("reading ca_file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", d.CAFile)
		}
	}
	if d.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(d.CertFile, d.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("reading cert_file and key_file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
