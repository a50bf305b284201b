// Package rabbitmq sends deliveries to a RabbitMQ queue or exchange, and reads events from a queue, over AMQP 0-9-1.
package rabbitmq

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/url"
	"strings"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"
)

const (
	scheme        = "amqp"
	plaintextPort = "5672"
	tlsPort       = "5671"

	queueParameter = "queue"
	// maxNameBytes is AMQP's limit for virtual hosts, queues, exchanges and routing keys.
	maxNameBytes = 255

	heartbeat    = 10 * time.Second
	frameBytes   = 128 << 10
	closeTimeout = 2 * time.Second
)

func serverOf(address *url.URL, plaintext bool) string {
	port := tlsPort
	if plaintext {
		port = plaintextPort
	}
	return net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), port))
}

func vhostOf(address *url.URL) string { return cmp.Or(strings.TrimPrefix(address.Path, "/"), "/") }

// handshake logs in on a socket, and closes it if that fails. The library's own Dial is not used: it
// falls back on the user guest, and reads the files that a URL names.
func handshake(ctx context.Context, socket net.Conn, vhost string, auth amqp.Authentication) (*amqp.Connection, error) {
	forget := closeWhenDone(ctx, socket)
	defer forget()
	properties := amqp.NewConnectionProperties()
	properties.SetClientConnectionName("postrider")
	connection, err := amqp.Open(socket, amqp.Config{
		SASL: []amqp.Authentication{auth}, Vhost: vhost, Heartbeat: heartbeat, FrameSize: frameBytes, Locale: "en_US", Properties: properties,
	})
	if err != nil {
		_ = socket.Close()
		// The library takes any interrupted login for a wrong password.
		return nil, cmp.Or(ctx.Err(), err)
	}
	return connection, nil
}

// closeWhenDone is the only way to interrupt a call of the library, which heeds no context.
func closeWhenDone(ctx context.Context, socket net.Conn) (forget func() bool) {
	return context.AfterFunc(ctx, func() { _ = socket.Close() })
}

// hasCode reports whether err is the broker's reply with that code.
func hasCode(err error, code int) bool {
	reply, ok := errors.AsType[*amqp.Error](err)
	return ok && reply.Server && reply.Code == code
}

// closeReason returns why a channel was closed, from what was given to its NotifyClose. It returns nil for an open one.
func closeReason(closed <-chan *amqp.Error) error {
	select {
	case reason := <-closed:
		return cmp.Or(reason, amqp.ErrClosed)
	default:
		return nil
	}
}
