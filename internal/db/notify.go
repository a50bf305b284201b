package db

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
)

// pollInterval is how often a listener is woken where it cannot have a session to LISTEN in.
const pollInterval = 100 * time.Millisecond

// Channel names a Postgres notification channel. It is a plain identifier of ours, never a user's text.
type Channel string

// Notify wakes the channel's listeners in other processes when tx commits. SQLite has no other process.
func (d *DB) Notify(tx *gorm.DB, channel Channel) error {
	if !d.OnPostgres() {
		return nil
	}
	return tx.Exec("NOTIFY " + d.channelName(channel)).Error
}

// channelName keeps installations apart, since channels belong to the database and not to a schema.
func (d *DB) channelName(channel Channel) string {
	if installation := d.postgres.Installation(); installation != "" {
		return string(channel) + "_" + installation
	}
	return string(channel)
}

// Listen calls wake for each notification until ctx ends, and once after each connect, to cover the time before it.
// It reconnects quietly, so the caller must also poll. Behind a pooler in transaction mode it calls wake at short intervals.
func (d *DB) Listen(ctx context.Context, channel Channel, wake func()) {
	if !d.OnPostgres() {
		return
	}
	if !d.borrowsSessions() {
		d.postgres.Listen(ctx, d.channelName(channel), wake)
		return
	}
	for ctx.Err() == nil {
		wake()
		background.Sleep(ctx, pollInterval)
	}
}
