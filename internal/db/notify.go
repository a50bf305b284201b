package db

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
)

// Channel names a Postgres notification channel. It is a plain identifier of ours, never a user's text.
type Channel string

// Notify wakes the channel's listeners in other processes when tx commits. SQLite has no other process.
func (d *DB) Notify(tx *gorm.DB, channel Channel) error {
	if !d.OnPostgres() {
		return nil
	}
	return tx.Exec("NOTIFY " + string(channel)).Error
}

// Listen calls wake for each notification until ctx ends, and once after each connect, to cover the time before it.
// It reconnects quietly, so the caller must also poll.
func (d *DB) Listen(ctx context.Context, channel Channel, wake func()) {
	for d.OnPostgres() && ctx.Err() == nil {
		_ = d.listenOnce(ctx, channel, wake)
		background.Sleep(ctx, time.Second)
	}
}

func (d *DB) listenOnce(ctx context.Context, channel Channel, wake func()) error {
	config, err := d.postgresConfig()
	if err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "LISTEN "+string(channel)); err != nil {
		return err
	}
	for {
		wake()
		if _, err := conn.WaitForNotification(ctx); err != nil {
			return err
		}
	}
}
