package egress

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
)

const (
	maxCertificateTransports = 256
	maxPEMBytes              = 32 << 10
)

// Certificate is a client certificate, with any intermediates after it, and its key.
type Certificate struct{ CertPEM, KeyPEM string }

// Check returns an error, safe to show to users, if the certificate and key cannot be used.
func (c Certificate) Check() error {
	pair, err := c.load()
	if err != nil {
		return err
	}
	if expiry := pair.Leaf.NotAfter; time.Now().After(expiry) {
		return fmt.Errorf("the client certificate expired on %s", expiry.UTC().Format(time.DateOnly))
	}
	return nil
}

func (c Certificate) load() (*tls.Certificate, error) {
	if len(c.CertPEM) > maxPEMBytes || len(c.KeyPEM) > maxPEMBytes {
		return nil, fmt.Errorf("the client certificate and its key may each be at most %d KiB", maxPEMBytes>>10)
	}
	certificate, key := findPEM(c.CertPEM, "CERTIFICATE"), findPEM(c.KeyPEM, "PRIVATE KEY")
	switch {
	case certificate == nil:
		return nil, errors.New("the client certificate is not PEM; it should start with a BEGIN CERTIFICATE line")
	case key == nil:
		return nil, errors.New("the private key is not PEM; it should start with a BEGIN PRIVATE KEY line")
	case key.Type == "ENCRYPTED PRIVATE KEY" || key.Headers["DEK-Info"] != "":
		return nil, errors.New("the private key is encrypted; provide it without a passphrase")
	}
	leaf, err := x509.ParseCertificate(certificate.Bytes)
	if err != nil {
		return nil, errors.New("the client certificate is not a valid X.509 certificate")
	}
	pair, err := tls.X509KeyPair([]byte(c.CertPEM), []byte(c.KeyPEM))
	if err != nil {
		return nil, errors.New("the private key is invalid or does not belong to the client certificate")
	}
	pair.Leaf = leaf
	return &pair, nil
}

func findPEM(text, typeSuffix string) *pem.Block {
	block, rest := pem.Decode([]byte(text))
	for block != nil && !strings.HasSuffix(block.Type, typeSuffix) {
		block, rest = pem.Decode(rest)
	}
	return block
}

// transportFor returns the pool of connections that present certificate, which may be nil.
func (c *Client) transportFor(certificate *Certificate) (*http.Transport, error) {
	if certificate == nil {
		return c.defaultTransport, nil
	}
	key := digestOf(certificate.CertPEM, certificate.KeyPEM)
	if transport, found := c.certificateTransports.Get(key); found {
		return transport, nil
	}
	clientCert, err := certificate.load()
	if err != nil {
		return nil, err
	}
	transport := c.connector.transport(clientCert)
	if earlier, found, _ := c.certificateTransports.PeekOrAdd(key, transport); found {
		return earlier, nil
	}
	return transport, nil
}
