package mailer

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
)

// security is how a connection to the server is protected.
type security int

const (
	startTLS security = iota
	implicitTLS
	noTLS
)

const (
	submissionPort    = 587
	submissionTLSPort = 465
)

// Server is an SMTP server, and how to sign in to it.
type Server struct {
	host           string
	port           int
	user, password string
	security       security
	// authorities is nil for the system's.
	authorities *x509.CertPool
}

const escapeHint = "; in a user or password, write / ? # % as %2F %3F %23 %25"

// ParseURL reads smtp://user:password@host:port or its smtps:// twin, with the options tls and ca.
// Its errors repeat no part of the URL, since a password that lacks its escapes can end up in any.
func ParseURL(text string) (*Server, error) {
	parsed, err := url.Parse(text)
	if err != nil || parsed.Scheme != "smtp" && parsed.Scheme != "smtps" || parsed.Hostname() == "" {
		return nil, errors.New("must be a URL such as smtp://user:password@host:587 or smtps://user:password@host" + escapeHint)
	}
	if parsed.Path != "" && parsed.Path != "/" || parsed.Fragment != "" {
		return nil, errors.New("takes no path or fragment" + escapeHint)
	}
	s := &Server{host: parsed.Hostname(), port: submissionPort, user: parsed.User.Username()}
	s.password, _ = parsed.User.Password()
	if (s.user == "") != (s.password == "") {
		return nil, errors.New("needs both a user and a password, or neither")
	}
	switch {
	case parsed.Scheme == "smtps":
		s.security = implicitTLS
		s.port = submissionTLSPort
	case s.onLoopback():
		s.security = noTLS
	}
	if parsed.Port() != "" {
		port, err := strconv.ParseUint(parsed.Port(), 10, 16)
		if err != nil || port == 0 {
			return nil, errors.New("has a port that is not between 1 and 65535")
		}
		s.port = int(port)
	}
	if err := s.applyOptions(parsed.RawQuery); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Server) applyOptions(query string) error {
	unknown := errors.New("takes only the options tls and ca, each once" + escapeHint)
	options, err := url.ParseQuery(query)
	if err != nil {
		return unknown
	}
	for name, values := range options {
		if name != "tls" && name != "ca" || len(values) > 1 {
			return unknown
		}
	}
	switch {
	case !options.Has("tls"):
	case s.security == implicitTLS:
		return errors.New("smtps:// always uses TLS, so it does not take the option tls")
	case options.Get("tls") == "off":
		s.security = noTLS
	case options.Get("tls") == "required":
		s.security = startTLS
	default:
		return errors.New("the option tls must be required or off")
	}
	if !options.Has("ca") {
		return nil
	}
	if s.security == noTLS {
		return errors.New("the option ca needs TLS: set tls=required")
	}
	return s.trust(options.Get("ca"))
}

func (s *Server) trust(file string) error {
	pem, err := os.ReadFile(file)
	if err != nil {
		return fmt.Errorf("reading the file of the option ca: %w", errors.Unwrap(err))
	}
	s.authorities = x509.NewCertPool()
	if !s.authorities.AppendCertsFromPEM(pem) {
		return errors.New("the file of the option ca holds no PEM certificate")
	}
	return nil
}

func (s *Server) onLoopback() bool {
	return strings.EqualFold(s.host, "localhost") || net.ParseIP(s.host).IsLoopback()
}

// String returns the server's host:port.
func (s *Server) String() string { return net.JoinHostPort(s.host, strconv.Itoa(s.port)) }

// ExposesPassword reports whether the password would cross a network unencrypted.
func (s *Server) ExposesPassword() bool {
	return s.password != "" && s.security == noTLS && !s.onLoopback()
}

func (s *Server) tlsConfig() *tls.Config {
	return &tls.Config{ServerName: s.host, RootCAs: s.authorities, MinVersion: tls.VersionTLS12}
}
