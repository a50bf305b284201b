package egress

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"
)

const (
	oldVersion     = "the server does not support TLS 1.2 or later"
	noCommonCipher = "the server accepts none of the offered cipher suites for this host name"
	addAuthority   = " (the operator can trust an authority with --ca-file)"
)

// The alerts that have a message of their own, numbered as in RFC 8446.
const (
	errAlertHandshakeFailure       tls.AlertError = 40
	errAlertBadCertificate         tls.AlertError = 42
	errAlertUnsupportedCertificate tls.AlertError = 43
	errAlertCertificateRevoked     tls.AlertError = 44
	errAlertCertificateExpired     tls.AlertError = 45
	errAlertCertificateUnknown     tls.AlertError = 46
	errAlertUnknownCA              tls.AlertError = 48
	errAlertAccessDenied           tls.AlertError = 49
	errAlertProtocolVersion        tls.AlertError = 70
	errAlertInsufficientSecurity   tls.AlertError = 71
	errAlertUnrecognizedName       tls.AlertError = 112
	errAlertCertificateRequired    tls.AlertError = 116
	errAlertNoApplicationProtocol  tls.AlertError = 120
)

// ownRefusals are why crypto/tls gives up, by a part of its error's text. It has no types for them.
var ownRefusals = []struct{ text, message string }{
	{"unsupported protocol version", oldVersion},
	{"unconfigured cipher suite", noCommonCipher},
	{"identity changed during renegotiation", "the server changed its certificate while renegotiating"},
	{"failed to parse certificate", "the server's certificate is malformed"},
	{"ALPN", "the server chose a protocol other than HTTP/1.1"},
	{"invalid signature by the server certificate", "the server's key does not belong to its certificate"},
	{"bad record MAC", "the encrypted data was damaged on its way"},
}

// isTLSFailure also recognizes failures after the first handshake: in a
// renegotiation, and in TLS 1.3, where a client certificate is rejected only then.
func isTLSFailure(err error) bool {
	if _, ok := errors.AsType[handshakeError](err); ok {
		return true
	}
	_, received := receivedAlert(err)
	return received || errors.Is(err, errEndlessRenegotiation) || strings.HasPrefix(rootCause(err).Error(), "tls: ")
}

func rootCause(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}

// receivedAlert returns the text of the alert that the server sent. Its type is not exported.
func receivedAlert(err error) (text string, received bool) {
	op, ok := errors.AsType[*net.OpError](err)
	if !ok || op.Op != "remote error" {
		return "", false
	}
	return op.Err.Error(), true
}

// tlsMessage names the cause of a TLS failure. link may be nil.
func tlsMessage(err error, link *tlsLink) string {
	if failed, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return certificateMessage(failed)
	}
	if alert, received := receivedAlert(err); received {
		return alertMessage(alert, link)
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "the server does not use TLS on this port"
	}
	if errors.Is(err, errEndlessRenegotiation) {
		return errEndlessRenegotiation.Error()
	}
	if isClosed(err) || isReset(err) {
		return "the server closed the connection during the handshake" + certificateNote(link)
	}
	for _, refusal := range ownRefusals {
		if strings.Contains(err.Error(), refusal.text) {
			return refusal.message
		}
	}
	// Only the texts of crypto/tls are known to hold no address.
	if text, own := strings.CutPrefix(rootCause(err).Error(), "tls: "); own {
		return "the server broke the protocol: " + sanitize([]byte(text), maxTargetBytes)
	}
	return "the connection failed during the handshake"
}

// certificateNote adds to a closed connection what may explain it: some servers reject a certificate without an alert.
func certificateNote(link *tlsLink) string {
	switch {
	case !link.asked():
		return ""
	case link.clientCert == nil:
		return "; the server had asked for a client certificate, and the endpoint has none"
	default:
		return "; the server had just been sent the client certificate"
	}
}

func alertMessage(text string, link *tlsLink) string {
	is := func(alerts ...tls.AlertError) bool {
		return slices.ContainsFunc(alerts, func(alert tls.AlertError) bool { return alert.Error() == text })
	}
	aboutCertificate := link.asked() && is(errAlertHandshakeFailure, errAlertBadCertificate, errAlertUnsupportedCertificate,
		errAlertCertificateUnknown, errAlertAccessDenied, errAlertCertificateRequired)
	switch {
	case aboutCertificate && link.clientCert == nil:
		return "the server requires a client certificate, and the endpoint has none"
	case aboutCertificate:
		return "the server rejected the client certificate"
	case is(errAlertUnknownCA):
		return "the server does not trust the issuer of the client certificate"
	case is(errAlertCertificateExpired):
		return "the server says that the client certificate has expired"
	case is(errAlertCertificateRevoked):
		return "the server says that the client certificate is revoked"
	case is(errAlertProtocolVersion):
		return oldVersion
	case is(errAlertHandshakeFailure, errAlertInsufficientSecurity):
		return noCommonCipher
	case is(errAlertUnrecognizedName):
		return "the server does not recognize this host name"
	case is(errAlertNoApplicationProtocol):
		return "the server does not support HTTP/1.1"
	default:
		return fmt.Sprintf("the server sent the alert %q", strings.TrimPrefix(text, "tls: "))
	}
}

func certificateMessage(failed *tls.CertificateVerificationError) string {
	chain := failed.UnverifiedCertificates
	if name, ok := errors.AsType[x509.HostnameError](failed); ok {
		if len(chain[0].DNSNames)+len(chain[0].IPAddresses) == 0 {
			return "the certificate has no subject alternative name; a common name is not enough"
		}
		return "the certificate is not for the name " + name.Host
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](failed); ok {
		return untrustedMessage(chain)
	}
	invalid, ok := errors.AsType[x509.CertificateInvalidError](failed)
	switch {
	case ok && invalid.Reason == x509.Expired && invalid.Cert.Equal(chain[0]):
		return "the certificate " + outOfDate(invalid.Cert)
	case ok && invalid.Reason == x509.Expired:
		return "an issuer's certificate " + outOfDate(invalid.Cert)
	case ok && invalid.Reason == x509.IncompatibleUsage:
		return "the certificate is not valid for a server"
	default:
		return "the certificate is not valid: " + sanitize([]byte(strings.TrimPrefix(failed.Err.Error(), "x509: ")), maxTargetBytes)
	}
}

// untrustedMessage says why a chain leads to no trusted authority. crypto/x509 has one error for all the reasons.
func untrustedMessage(chain []*x509.Certificate) string {
	if selfSigned(chain[0]) {
		return "the certificate is self-signed" + addAuthority
	}
	obsolete := []x509.SignatureAlgorithm{x509.MD5WithRSA, x509.SHA1WithRSA, x509.ECDSAWithSHA1}
	now := time.Now()
	for _, certificate := range chain {
		if now.Before(certificate.NotBefore) || now.After(certificate.NotAfter) {
			return "an issuer's certificate " + outOfDate(certificate)
		}
		if !selfSigned(certificate) && slices.Contains(obsolete, certificate.SignatureAlgorithm) {
			return "a certificate is signed with " + certificate.SignatureAlgorithm.String() + ", which is no longer secure"
		}
	}
	issuer := chain[len(chain)-1].Issuer.String()
	if len(chain) == 1 {
		return fmt.Sprintf("the server sent no intermediate certificate, and the issuer %.100q is not a trusted authority%s", issuer, addAuthority)
	}
	return fmt.Sprintf("the certificate is from the unknown authority %.100q%s", issuer, addAuthority)
}

func selfSigned(certificate *x509.Certificate) bool {
	return bytes.Equal(certificate.RawIssuer, certificate.RawSubject)
}

func outOfDate(certificate *x509.Certificate) string {
	if time.Now().Before(certificate.NotBefore) {
		return "is not valid until " + certificate.NotBefore.UTC().Format(time.RFC3339)
	}
	return "expired at " + certificate.NotAfter.UTC().Format(time.RFC3339)
}
