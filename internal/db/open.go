package db

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/diagnosis"
)

const (
	retryInterval  = 500 * time.Millisecond
	remindInterval = 30 * time.Second
)

// Open connects, refuses a set-up that cannot work, and brings the schema up to date.
func Open(ctx context.Context, config Config) (*DB, error) {
	config = config.withDefaults()
	return await(ctx, config, func() (*DB, error) {
		d, err := connect(ctx, config)
		if err != nil {
			return nil, err
		}
		if err := d.prepare(ctx); err != nil {
			_ = d.Close() // the first error says more
			return nil, err
		}
		return d, nil
	})
}

// OpenAsIs opens a database that exists, and neither migrates it nor waits for it.
func OpenAsIs(ctx context.Context, config Config) (*DB, error) {
	if config.URL == "" {
		if _, err := os.Stat(config.SQLiteFile); err != nil {
			return nil, fmt.Errorf("opening the database: %w", err)
		}
	}
	return connect(ctx, config.withDefaults())
}

// OpenPostgres is Open for a process that keeps no records, and needs only connections.
func OpenPostgres(ctx context.Context, config Config) (*postgresdb.Connector, error) {
	config = config.withDefaults()
	return await(ctx, config, func() (*postgresdb.Connector, error) {
		d, err := connect(ctx, config)
		if err != nil {
			return nil, err
		}
		_, err = d.checkServer(ctx)
		_ = d.closePools() // as in Close
		if err != nil {
			d.postgres.Close()
			return nil, err
		}
		return d.postgres, nil
	})
}

func (c Config) withDefaults() Config {
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	return c
}

// await calls open once or, if the config says to wait, for as long as Postgres is unavailable.
func await[T any](ctx context.Context, config Config, open func() (T, error)) (T, error) {
	var remindedAt time.Time
	for {
		opened, err := open()
		if err != nil && ctx.Err() != nil {
			return opened, ctx.Err()
		}
		if err == nil || !config.Wait || config.URL == "" || !Unavailable(err) {
			return opened, err
		}
		if time.Since(remindedAt) >= remindInterval {
			remindedAt = time.Now()
			config.Log.WarnContext(ctx, "waiting for the database", "error", postgresdb.OneLine(err))
		}
		background.Sleep(ctx, retryInterval)
	}
}

// prepare makes the checks of Diagnose, and migrates.
func (d *DB) prepare(ctx context.Context) error {
	var findings []diagnosis.Finding
	var err error
	if d.OnPostgres() {
		findings, err = d.checkServer(ctx)
		if err != nil {
			return err
		}
	}
	version, err := d.checkSchema(ctx)
	if err != nil {
		return err
	}
	if version.current < version.known {
		if err := d.migrate(ctx); err != nil {
			return err
		}
	}
	for _, finding := range findings {
		if finding.Severity == diagnosis.Warning {
			d.config.Log.WarnContext(ctx, finding.Message+"; "+finding.Fix)
		}
	}
	return nil
}
