package db

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/pressly/goose/v3"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	versionTable = "postrider_migrations"
	// migrationLock is the advisory lock of the process that migrates. Every release uses the same.
	migrationLock = 0x706f737472696465
	migrationWait = 10 * time.Minute
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

var (
	sqliteTypes   = map[string]string{"uuid": "text", "timestamptz": "timestamp", "bytea": "blob"}
	postgresTypes = regexp.MustCompile(`\b(uuid|timestamptz|bytea)\b`)
)

// forSQLite translates a migration, each of which is written once, for Postgres.
func forSQLite(text string) string {
	text = postgresTypes.ReplaceAllStringFunc(text, func(name string) string { return sqliteTypes[name] })
	// Only on Postgres may an operator have added a column beforehand, to build its index concurrently.
	return strings.ReplaceAll(text, "ADD COLUMN IF NOT EXISTS", "ADD COLUMN")
}

var createTable = regexp.MustCompile(`(?m)^CREATE TABLE (\w+)`)

// script is one migration.
type script struct {
	version int64
	text    string
	// tables are those that it creates.
	tables []string
}

// readScripts returns the migrations in order.
func readScripts() ([]script, error) {
	files, err := migrationFiles.ReadDir("migrations")
	if err != nil {
		return nil, err
	}
	var all []script
	for _, file := range files {
		version, err := goose.NumericComponent(file.Name())
		if err != nil {
			return nil, err
		}
		text, err := migrationFiles.ReadFile("migrations/" + file.Name())
		if err != nil {
			return nil, err
		}
		s := script{version: version, text: string(text)}
		for _, match := range createTable.FindAllStringSubmatch(s.text, -1) {
			s.tables = append(s.tables, match[1])
		}
		all = append(all, s)
	}
	return all, nil
}

func (d *DB) migrations() ([]*goose.Migration, error) {
	scripts, err := readScripts()
	if err != nil {
		return nil, err
	}
	var all []*goose.Migration
	for _, s := range scripts {
		if !d.OnPostgres() {
			s.text = forSQLite(s.text)
		}
		up := &goose.GoFunc{RunTx: func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, s.text)
			return err
		}}
		all = append(all, goose.NewGoMigration(s.version, up, nil))
	}
	return all, nil
}

func (d *DB) migrate(ctx context.Context) error {
	if !d.OnPostgres() {
		return d.runMigrations(ctx, goose.DialectSQLite3, d.writer.conns.DB)
	}
	// goose's own lock does not cover the creation of its version table, and needs a session.
	unlock, err := d.lockSchema(ctx)
	if err != nil {
		return fmt.Errorf("waiting for another process to migrate the database: %w", err)
	}
	defer unlock()
	// That process may have been a newer release.
	version, err := d.checkSchema(ctx)
	if err != nil || version.current == version.known {
		return err
	}
	conns := d.postgres.Pool(postgresdb.Session{Limits: postgresdb.Long, Schema: d.config.Schema}, 1)
	defer conns.Close()
	if err := d.createSchema(ctx, conns); err != nil {
		return err
	}
	err = d.runMigrations(ctx, goose.DialectPostgres, conns)
	switch {
	case postgresdb.HasCode(err, duplicateTable):
		return &postgresdb.SetupError{Cause: postgresdb.OneLine(err), Cure: ownSchemaCure}
	case postgresdb.HasCode(err, insufficientPrivilege):
		return &postgresdb.SetupError{Cause: postgresdb.OneLine(err), Cure: "run `postrider migrate` as the user that owns the tables"}
	default:
		return err
	}
}

// createSchema asks first, because CREATE SCHEMA IF NOT EXISTS needs the privilege even when it does exist.
func (d *DB) createSchema(ctx context.Context, conns *sql.DB) error {
	p, err := d.privileges(ctx)
	if err != nil || p.Present {
		return err
	}
	if _, err := conns.ExecContext(ctx, "CREATE SCHEMA "+pgx.Identifier{p.Schema}.Sanitize()); err != nil {
		return fmt.Errorf("creating the schema %s: %w", p.Schema, err)
	}
	return nil
}

func (d *DB) runMigrations(ctx context.Context, dialect goose.Dialect, conns *sql.DB) error {
	all, err := d.migrations()
	if err != nil {
		return fmt.Errorf("reading the migrations: %w", err)
	}
	provider, err := goose.NewProvider(dialect, conns, nil, goose.WithGoMigrations(all...),
		goose.WithDisableGlobalRegistry(true), goose.WithTableName(versionTable))
	if err != nil {
		return fmt.Errorf("preparing the migrations: %w", err)
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrating the database: %w", err)
	}
	return nil
}

// lockSchema holds the lock in an open transaction, which works through any pooler. It keeps that transaction
// from being idle, so the lock ends within seconds if this process freezes or is cut off.
func (d *DB) lockSchema(ctx context.Context) (unlock func(), err error) {
	deadline := time.Now().Add(migrationWait)
	for tries := 0; time.Now().Before(deadline); tries++ {
		tx, err := d.writer.conns.BeginTx(ctx, nil)
		if err != nil {
			return nil, err
		}
		var locked bool
		err = tx.QueryRowContext(ctx, fmt.Sprintf("SELECT pg_try_advisory_xact_lock(%d)", migrationLock)).Scan(&locked)
		if err == nil && locked {
			// If the lock is lost all the same, the second of two like migrations fails and rolls back.
			stop := background.Every(ctx, time.Second, func(context.Context) { _, _ = tx.ExecContext(ctx, "SELECT 1") })
			return func() {
				stop()
				_ = tx.Rollback() // a connection that has gone holds no lock
			}, nil
		}
		_ = tx.Rollback() // the same
		if err != nil {
			return nil, err
		}
		if tries == 1 {
			d.config.Log.InfoContext(ctx, "waiting for another process to migrate the database")
		}
		background.Sleep(ctx, retryInterval)
	}
	return nil, fmt.Errorf("it has not finished in %s: %w", migrationWait, context.DeadlineExceeded)
}
