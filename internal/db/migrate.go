package db

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"regexp"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

// Migrations are written once, for Postgres. SQLite gets them with these types renamed.
var (
	sqliteTypes   = map[string]string{"uuid": "text", "timestamptz": "timestamp", "bytea": "blob"}
	postgresTypes = regexp.MustCompile(`\b(uuid|timestamptz|bytea)\b`)
)

func (d *DB) migrations() ([]*goose.Migration, error) {
	files, err := migrationFiles.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	var all []*goose.Migration
	for _, file := range files {
		version, err := goose.NumericComponent(file.Name())
		if err != nil {
			return nil, err
		}
		text, err := migrationFiles.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		script := string(text)
		if !d.OnPostgres() {
			script = postgresTypes.ReplaceAllStringFunc(script, func(name string) string { return sqliteTypes[name] })
		}
		up := &goose.GoFunc{RunTx: func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, script)
			return err
		}}
		all = append(all, goose.NewGoMigration(version, up, nil))
	}
	return all, nil
}

func (d *DB) migrate(ctx context.Context) error {
	all, err := d.migrations()
	if err != nil {
		return fmt.Errorf("reading the migrations: %w", err)
	}
	dialect := goose.DialectSQLite3
	if d.OnPostgres() {
		dialect = goose.DialectPostgres
		// goose's own lock does not cover the creation of its version table.
		unlock, err := d.lockSchema(ctx)
		if err != nil {
			return fmt.Errorf("waiting for another process to migrate the database: %w", err)
		}
		defer unlock()
	}
	provider, err := goose.NewProvider(dialect, d.writer.conns, nil, goose.WithGoMigrations(all...),
		goose.WithDisableGlobalRegistry(true), goose.WithTableName("postrider_migrations"))
	if err != nil {
		return fmt.Errorf("preparing the migrations: %w", err)
	}
	current, known, err := provider.GetVersions(ctx)
	if err == nil && current > known {
		return fmt.Errorf("the database has format version %d and this release knows only %d: run a newer release", current, known)
	}
	if err == nil {
		_, err = provider.Up(ctx)
	}
	if err != nil {
		return fmt.Errorf("migrating the database (its user must own it, or have CREATE on its schema): %w", err)
	}
	return nil
}

func (d *DB) lockSchema(ctx context.Context) (unlock func(), err error) {
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockID(0x706f737472696465), lock.WithLockTimeout(1, 600))
	if err != nil {
		return nil, err
	}
	conn, err := d.writer.conns.Conn(ctx)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = conn.Raw(discardConn) } // ending the session ends its lock
	if err := locker.SessionLock(ctx, conn); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}
