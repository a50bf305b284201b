package rabbitmq

import (
	"errors"
	"net"
	"sync"
)

const (
	// Each write may be answered by its own size, as a returned message is, and by replyBytes more.
	replyBytes = 4 << 10
	// The allowance starts at firstAllowance, and never grows beyond maxAllowance.
	firstAllowance = 1 << 20
	maxAllowance   = 64 << 20
)

var errUnasked = errors.New("the broker sent far more than was asked of it")

// meteredConn bounds what a customer's server can send. The library would collect a message of any size in memory.
type meteredConn struct {
	net.Conn

	mu        sync.Mutex
	allowance int
}

func newMeteredConn(conn net.Conn) *meteredConn {
	return &meteredConn{Conn: conn, allowance: firstAllowance}
}

func (c *meteredConn) Write(p []byte) (int, error) {
	c.add(len(p) + replyBytes)
	return c.Conn.Write(p)
}

func (c *meteredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.add(-n) < 0 {
		return 0, errUnasked
	}
	return n, err
}

// add returns the new allowance.
func (c *meteredConn) add(bytes int) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.allowance = min(c.allowance+bytes, maxAllowance)
	return c.allowance
}
