package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync/atomic"
)

// The first byte of a TLS record gives its type.
const (
	recordHandshake = 22
	recordData      = 23
)

// maxHandshakeWrites allows a first handshake and a few renegotiations for each request. Each takes two writes.
const maxHandshakeWrites = 8

var errEndlessRenegotiation = errors.New("the server renegotiates again and again")

// tlsLink is the connection under TLS to a receiver. It keeps what explains a failure, and bounds renegotiation:
// crypto/tls can only allow it once, which fails a reused connection, or without end, which lets a server waste our time.
type tlsLink struct {
	net.Conn
	// clientCert may be nil.
	clientCert      *tls.Certificate
	askedForCert    atomic.Bool
	handshakeWrites atomic.Int32
}

// secure makes the handshake, and closes the connection if that fails.
func (l *tlsLink) secure(ctx context.Context, config *tls.Config, host string) (net.Conn, error) {
	config = config.Clone()
	config.GetClientCertificate = l.certificate
	// IIS and Apache ask for a client certificate by renegotiating, even where it is optional.
	config.Renegotiation = tls.RenegotiateFreelyAsClient
	conn, err := handshake(ctx, l, config, host)
	if err != nil {
		return nil, handshakeError{error: err, link: l}
	}
	return conn, nil
}

// certificate offers the certificate even to a server whose list of authorities lacks its issuer.
func (l *tlsLink) certificate(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	l.askedForCert.Store(true)
	if l.clientCert == nil {
		return &tls.Certificate{}, nil
	}
	return l.clientCert, nil
}

func (l *tlsLink) Write(records []byte) (int, error) {
	if len(records) == 0 {
		return 0, nil
	}
	switch records[0] {
	case recordData:
		l.handshakeWrites.Store(0)
	case recordHandshake:
		writes := l.handshakeWrites.Add(1)
		if writes > maxHandshakeWrites {
			return 0, errEndlessRenegotiation
		}
	}
	return l.Conn.Write(records)
}

// asked reports whether the server has asked for a client certificate. l may be nil.
func (l *tlsLink) asked() bool { return l != nil && l.askedForCert.Load() }

// linkOf returns nil for a connection without TLS to the receiver.
func linkOf(conn net.Conn) *tlsLink {
	secured, ok := conn.(*tls.Conn)
	if !ok {
		return nil
	}
	link, _ := secured.NetConn().(*tlsLink)
	return link
}
