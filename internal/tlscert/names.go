package tlscert

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"strings"
)

// Host returns the first of preferred that a certificate is valid for, or else the first host that it names in full.
// It returns "" if there is none, as with a certificate that has only wildcards.
func Host(leaf *x509.Certificate, preferred ...string) string {
	for _, host := range preferred {
		if leaf.VerifyHostname(host) == nil {
			return host
		}
	}
	for _, name := range leaf.DNSNames {
		if !strings.Contains(name, "*") {
			return name
		}
	}
	if len(leaf.IPAddresses) > 0 {
		return leaf.IPAddresses[0].String()
	}
	return ""
}

// Fingerprint returns a certificate's SHA-256, in hexadecimal.
func Fingerprint(leaf *x509.Certificate) string {
	sum := sha256.Sum256(leaf.Raw)
	return hex.EncodeToString(sum[:])
}

// Pinned returns a client's configuration that accepts one certificate alone, whatever its names and issuer.
// fingerprint is asked at each handshake, so that a long command outlasts a renewal.
func Pinned(fingerprint func() (string, error)) *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true, // VerifyConnection does it.
		VerifyConnection: func(state tls.ConnectionState) error {
			want, err := fingerprint()
			if err != nil {
				return err
			}
			if Fingerprint(state.PeerCertificates[0]) != want {
				return errors.New("the server's certificate is not the one that its data directory records")
			}
			return nil
		},
	}
}
