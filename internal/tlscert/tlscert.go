// Package tlscert owns the server's own certificate: it reads it from files, and reads them again as they change.
package tlscert

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// ReloadInterval is how often Reload should be called. Reading the files, unlike watching them, also sees a
// symbolic link that is swapped anywhere in their paths, as Kubernetes does.
const ReloadInterval = 2 * time.Second

// Source holds the last good certificate of a pair of files.
type Source struct {
	certFile, keyFile string
	log               *slog.Logger
	current           atomic.Pointer[tls.Certificate]

	mu       sync.Mutex
	onChange func(*x509.Certificate)
	// failure and invalidity are what was last logged, so that each is logged once.
	failure, invalidity string
}

// Load reads a certificate chain and its key, both in PEM. They may be in one file.
func Load(certFile, keyFile string, log *slog.Logger) (*Source, error) {
	s := &Source{certFile: certFile, keyFile: keyFile, log: log}
	pair, err := s.read()
	if err != nil {
		return nil, err
	}
	s.current.Store(pair)
	s.warnIfInvalid()
	return s, nil
}

// Config returns a server's configuration, which gives each new connection the current certificate.
func (s *Source) Config() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		NextProtos:     []string{"http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.current.Load(), nil },
	}
}

// Leaf returns the certificate that is being served.
func (s *Source) Leaf() *x509.Certificate { return s.current.Load().Leaf }

// OnChange calls notify with the current certificate, and later with each one that replaces it.
func (s *Source) OnChange(notify func(*x509.Certificate)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onChange = notify
	notify(s.Leaf())
}

// Reload takes up what the files now hold. If that is not usable, it logs an error and keeps the current certificate.
func (s *Source) Reload() {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch err := s.replace(); {
	case err == nil:
		s.failure = ""
	case err.Error() != s.failure:
		s.failure = err.Error()
		s.log.Error("the TLS certificate could not be reloaded; the previous one stays in use", "error", err)
	}
	s.warnIfInvalid()
}

func (s *Source) replace() error {
	pair, err := s.read()
	if err != nil {
		return err
	}
	if slices.EqualFunc(pair.Certificate, s.current.Load().Certificate, bytes.Equal) {
		return nil
	}
	if reason := invalidity(pair.Leaf); reason != "" && invalidity(s.Leaf()) == "" {
		return fmt.Errorf("the certificate in %s %s", s.certFile, reason)
	}
	s.current.Store(pair)
	if s.onChange != nil {
		s.onChange(pair.Leaf)
	}
	s.log.Info("reloaded the TLS certificate", "file", s.certFile, "expires", pair.Leaf.NotAfter)
	return nil
}

func (s *Source) read() (*tls.Certificate, error) {
	chain, err := os.ReadFile(s.certFile)
	if err != nil {
		return nil, fmt.Errorf("reading the certificate: %w", err)
	}
	key, err := os.ReadFile(s.keyFile)
	if err != nil {
		return nil, fmt.Errorf("reading the key: %w", err)
	}
	pair, err := parse(chain, key)
	if err != nil {
		return nil, fmt.Errorf("reading %s with %s: %w", s.certFile, s.keyFile, err)
	}
	return &pair, nil
}

// parse also refuses a chain that is cut off after its first certificate, which tls.X509KeyPair accepts.
func parse(chain, key []byte) (tls.Certificate, error) {
	whole := 0
	for block, rest := pem.Decode(chain); block != nil; block, rest = pem.Decode(rest) {
		whole++
	}
	if whole < bytes.Count(chain, []byte("-----BEGIN")) {
		return tls.Certificate{}, errors.New("the certificate's file has an incomplete PEM block")
	}
	if bytes.Contains(key, []byte("BEGIN ENCRYPTED")) || bytes.Contains(key, []byte("Proc-Type: 4,ENCRYPTED")) {
		return tls.Certificate{}, errors.New("the key has a passphrase; remove it with `openssl pkey`")
	}
	return tls.X509KeyPair(chain, key)
}

func (s *Source) warnIfInvalid() {
	reason := invalidity(s.Leaf())
	if reason != "" && reason != s.invalidity {
		s.log.Warn("the TLS certificate "+reason+", so clients refuse it", "file", s.certFile)
	}
	s.invalidity = reason
}

// invalidity says why a certificate is not valid at this time, or returns "" if it is.
func invalidity(leaf *x509.Certificate) string {
	switch now := time.Now(); {
	case now.After(leaf.NotAfter):
		return "expired at " + leaf.NotAfter.Format(time.RFC3339)
	case now.Before(leaf.NotBefore):
		return "is not valid until " + leaf.NotBefore.Format(time.RFC3339)
	default:
		return ""
	}
}
