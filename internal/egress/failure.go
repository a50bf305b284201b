package egress

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"
	"time"
)

// failureResult describes a request that got no response. It uses only the error's type, because
// the error's text can contain the URL, the resolver's address or the proxy's address.
func failureResult(err error, progress *progress, timeout time.Duration) Result {
	if refusal, ok := errors.AsType[*guardError](err); ok {
		return Result{Outcome: OutcomeGuard, Message: "the address guard refused the connection: " + refusal.Error()}
	}
	if errors.Is(err, context.Canceled) {
		return Result{Outcome: OutcomeConnection, Message: "the connection was closed because the attempt was cancelled"}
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
		return Result{Outcome: OutcomeTimeout, Message: "timeout: the attempt exceeded its time limit"}
	}
	link := progress.link.Load()
	if failed, ok := errors.AsType[handshakeError](err); ok {
		link = failed.link
	}
	if isTLSFailure(err) {
		return Result{Outcome: OutcomeTLS, Message: "TLS failed: " + tlsMessage(err, link)}
	}
	message := connectionMessage(err)
	if !progress.reused.Load() {
		message += certificateNote(link)
	}
	return Result{Outcome: OutcomeConnection, Message: message}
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
		return Result{Outcome: OutcomeTimeout, Message: "timeout: no response" + within}
	}
}

func lookupMessage(err *lookupError) string {
	if dns, ok := errors.AsType[*net.DNSError](err); ok && dns.IsNotFound {
		return "DNS lookup failed: the name " + err.host + " does not resolve"
	}
	return "DNS lookup failed: the name servers returned no usable result for " + err.host
}

func proxyMessage(err *proxyError) string {
	if err.status != 0 {
		return "the egress proxy refused the connection with status " + statusText(err.status)
	}
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return "TLS to the egress proxy failed: the certificate is not for the proxy's name"
	}
	if _, ok := errors.AsType[handshakeError](err); ok {
		return "TLS to the egress proxy failed: " + tlsMessage(err, nil)
	}
	return "the connection through the egress proxy could not be established"
}

func connectionMessage(err error) string {
	_, dialing := errors.AsType[dialError](err)
	_, network := errors.AsType[*net.OpError](err)
	switch {
	case isRefused(err):
		return "the connection was refused"
	case errors.Is(err, syscall.EHOSTUNREACH), errors.Is(err, syscall.ENETUNREACH):
		return "the connection failed: the host is unreachable"
	case dialing:
		return "the connection could not be established"
	case isReset(err):
		return "the connection was reset before a response was received"
	case isClosed(err), network:
		return "the connection was closed before a response was received"
	default:
		// net/http has no types to tell these apart.
		return fmt.Sprintf("the connection returned an invalid response: it was incomplete, was not HTTP, or had over %d KiB of headers", maxHeaderBytes>>10)
	}
}

func isRefused(err error) bool { return errors.Is(err, syscall.ECONNREFUSED) }
func isReset(err error) bool {
	return errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}
func isClosed(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
