package pubsub

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"sync/atomic"

	"google.golang.org/grpc/credentials"

	"github.com/postrider-dev/postrider/internal/egress"
)

// handshaker is gRPC's TLS, except that it keeps the error of a failed handshake. gRPC passes on only its text.
type handshaker struct {
	credentials.TransportCredentials
	config  *tls.Config
	failure atomic.Pointer[error]
}

func newHandshaker(config *tls.Config) *handshaker {
	config.NextProtos = []string{"h2"}
	return &handshaker{TransportCredentials: credentials.NewTLS(config), config: config}
}

func (h *handshaker) Clone() credentials.TransportCredentials { return h }

func (h *handshaker) ClientHandshake(ctx context.Context, authority string, conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	host, _, err := net.SplitHostPort(authority)
	if err != nil {
		return nil, nil, fmt.Errorf("reading the server's name: %w", err)
	}
	secured, err := egress.Handshake(ctx, conn, h.config, host)
	if err != nil {
		h.failure.Store(&err)
		return nil, nil, err
	}
	h.failure.Store(nil)
	return secured, credentials.TLSInfo{CommonAuthInfo: credentials.CommonAuthInfo{SecurityLevel: credentials.PrivacyAndIntegrity}}, nil
}

// lastFailure returns the error of the latest handshake, if it failed. h is nil without TLS.
func (h *handshaker) lastFailure() error {
	if h == nil {
		return nil
	}
	if err := h.failure.Load(); err != nil {
		return *err
	}
	return nil
}
