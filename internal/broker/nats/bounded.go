package nats

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"net"
	"regexp"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/egress"
)

// maxLineBytes is far more than a server's greeting or an acknowledgement has.
const maxLineBytes = 32 << 10

var errNotNATS = errors.New("the server's response is not that of NATS JetStream")

var (
	// announcement starts a line that announces a message.
	announcement = regexp.MustCompile(`^(?i)H?MSG`)
	// safeAnnouncement is of under 10,000 bytes. Its headers, if any, have at least the 12 of a whole status.
	safeAnnouncement = regexp.MustCompile(`^(MSG [^\r\n]*|HMSG [^\r\n]* (1[2-9]|[2-9]\d|[1-9]\d{2,3})) \d{1,4}\r\n$`)
	safeStatus       = regexp.MustCompile(`^NATS/1\.0( \d{3}[^\r\n]*)?\r\n$`)
)

// bounded is a connection to a customer's server. The client allocates whatever size a server announces, and panics at a
// status that is cut short. It does so in a goroutine of its own, so one line could end the process. No such line passes.
type bounded struct {
	net.Conn
	lines *bufio.Reader
	// unread is the rest of a line that has passed.
	unread []byte
	// atStatus is true after the announcement of a message with headers.
	atStatus bool
}

// dialBounded starts TLS itself, after the server's greeting, so that it sees what the client reads.
func dialBounded(ctx context.Context, target *broker.Target) (net.Conn, error) {
	socket, err := target.DialTCP(ctx, "tcp", hostPort(target.URL))
	if err != nil {
		return nil, err
	}
	keep := context.AfterFunc(ctx, func() { _ = socket.Close() })
	defer keep()
	b := &bounded{Conn: socket, lines: bufio.NewReaderSize(socket, maxLineBytes)}
	greeting, err := b.readLine()
	if err == nil && !bytes.HasPrefix(greeting, []byte("INFO ")) {
		err = errNotNATS
	}
	if err != nil {
		_ = socket.Close()
		return nil, err
	}
	b.unread = bytes.Clone(greeting)
	if target.Plaintext {
		return b, nil
	}
	b.Conn, err = egress.Handshake(ctx, socket, target.TLS(), target.URL.Hostname())
	if err != nil {
		return nil, err
	}
	b.lines.Reset(b.Conn)
	return b, nil
}

func (b *bounded) readLine() ([]byte, error) {
	line, err := b.lines.ReadSlice('\n')
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, errNotNATS
	case err != nil:
		return nil, err
	case announcement.Match(line) && !safeAnnouncement.Match(line), b.atStatus && !safeStatus.Match(line):
		return nil, errNotNATS
	}
	b.atStatus = bytes.HasPrefix(line, []byte("HMSG"))
	return line, nil
}

func (b *bounded) Read(into []byte) (int, error) {
	if len(b.unread) == 0 {
		line, err := b.readLine()
		if err != nil {
			return 0, err
		}
		b.unread = line
	}
	n := copy(into, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}
