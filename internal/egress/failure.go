package egress

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"
)

// failure explains a request that got no answer. It goes by the error's type and never
// quotes its text, which can hold the URL, the resolver's address or the proxy's.
func failure(err error, progress *progress, timeout time.Duration) Result {
	if refusal, ok := errors.AsType[*guardError](err); ok {
		return Result{Outcome: OutcomeGuard, Message: "the address guard refused the connection: " + refusal.Error()}
	}
	if errors.Is(err, context.Canceled) {
		return Result{Outcome: OutcomeConnection, Message: "the connection was given up because the attempt was cancelled"}
	}
	if !time.Now().Before(progress.deadline) {
		return timedOut(progress.stage.Load(), timeout)
	}
	if lookup, ok := errors.AsType[*lookupError](err); ok {
		return Result{Outcome: OutcomeDNS, Message: lookupMessage(lookup)}
	}
	if tunnel, ok := errors.AsType[*proxyError](err); ok {
		return Result{Outcome: OutcomeConnection, Message: proxyMessage(tunnel)}
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return Result{Outcome: OutcomeTimeout, Message: "timeout: the attempt ran out of time"}
	}
	if _, ok := errors.AsType[handshakeError](err); ok || alerted(err) {
		return Result{Outcome: OutcomeTLS, Message: "TLS failed: " + tlsMessage(err)}
	}
	return Result{Outcome: OutcomeConnection, Message: connectionMessage(err)}
}

func timedOut(at stage, timeout time.Duration) Result {
	within := " within " + timeout.String()
	switch at {
	case stageLookup:
		return Result{Outcome: OutcomeDNS, Message: "DNS lookup failed: the name did not resolve" + within}
	case stageDial:
		return Result{Outcome: OutcomeTimeout, Message: "timeout: could not connect" + within}
	case stageHandshake:
		return Result{Outcome: OutcomeTimeout, Message: "timeout: the TLS handshake did not finish" + within}
	default:
		return Result{Outcome: OutcomeTimeout, Message: "timeout: no answer" + within}
	}
}

func lookupMessage(err *lookupError) string {
	if dns, ok := errors.AsType[*net.DNSError](err); ok && dns.IsNotFound {
		return "DNS lookup failed: the name " + err.host + " does not resolve"
	}
	return "DNS lookup failed: the name servers gave no usable answer for " + err.host
}

func proxyMessage(err *proxyError) string {
	if err.status != 0 {
		return "the egress proxy refused the connection with status " + statusText(err.status)
	}
	return "the connection through the egress proxy could not be made"
}

// alerted reports whether the server sent a TLS alert. In TLS 1.3 a client certificate
// is rejected that way after the handshake seems to have succeeded.
func alerted(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "remote error"
}

func tlsMessage(err error) string {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		if time.Now().Before(invalid.Cert.NotBefore) {
			return "the certificate is not valid until " + invalid.Cert.NotBefore.UTC().Format(time.RFC3339)
		}
		return "the certificate expired at " + invalid.Cert.NotAfter.UTC().Format(time.RFC3339)
	}
	if name, ok := errors.AsType[x509.HostnameError](err); ok {
		return "the certificate is not for the name " + name.Host
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return "the certificate is self-signed, lacks an intermediate, or is from an unknown authority (the operator can add one with --ca-file)"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the certificate is not valid for a server"
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "the server does not speak TLS on this port"
	}
	if alerted(err) {
		return "the server rejected the handshake; it may want a client certificate, not know this host name, or lack TLS 1.2 or HTTP/1.1"
	}
	if closed(err) || reset(err) {
		return "the server closed the connection during the handshake"
	}
	return "the handshake could not be completed; TLS 1.2 or later is needed"
}

func connectionMessage(err error) string {
	_, dialling := errors.AsType[dialError](err)
	_, network := errors.AsType[*net.OpError](err)
	switch {
	case refused(err):
		return "the connection was refused"
	case errors.Is(err, syscall.EHOSTUNREACH), errors.Is(err, syscall.ENETUNREACH):
		return "the connection failed: the host is unreachable"
	case dialling:
		return "the connection could not be made"
	case reset(err):
		return "the connection was reset before an answer came"
	case closed(err), network:
		return "the connection was closed before an answer came"
	default:
		// net/http has no types to tell these apart.
		return fmt.Sprintf("the connection gave no usable answer: it was broken off, was not HTTP, or had over %d KiB of headers", maxHeaderBytes>>10)
	}
}

func refused(err error) bool { return errors.Is(err, syscall.ECONNREFUSED) }
func reset(err error) bool {
	return errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}
func closed(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
