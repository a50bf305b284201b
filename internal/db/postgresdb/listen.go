package postgresdb

import (
	"context"
	"time"

	"github.com/postrider-dev/postrider/internal/background"
)

// Listen calls wake for each notification until ctx ends, and once after each connect, to cover the time before it.
// It reconnects quietly, so the caller must also poll. It needs a session, which a pooler in transaction mode does not give.
// The channel is a plain identifier of ours, never a user's text.
func (c *Connector) Listen(ctx context.Context, channel string, wake func()) {
	for ctx.Err() == nil {
		_ = c.listenOnce(ctx, channel, wake) // the watchdog logs outages
		background.Sleep(ctx, time.Second)
	}
}

func (c *Connector) listenOnce(ctx context.Context, channel string, wake func()) error {
	conn, err := c.Connect(ctx, Session{Limits: Short})
	if err != nil {
		return err
	}
	defer Disconnect(conn)
	if _, err := conn.Exec(ctx, "LISTEN "+channel); err != nil {
		return err
	}
	wake()
	return Attend(ctx, conn, func(string) { wake() })
}
