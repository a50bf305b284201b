package db

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/diagnosis"
)

const diagnoseTimeout = 20 * time.Second

// Diagnose checks the database, the pooler and the clock, as Open does. It changes nothing, and does not wait for a
// database that is down. If none of the findings is a fault, Open will work.
func Diagnose(ctx context.Context, config Config) []diagnosis.Finding {
	ctx, cancel := context.WithTimeout(ctx, diagnoseTimeout)
	defer cancel()
	config.Log = nil
	d, err := OpenAsIs(ctx, config)
	if config.URL == "" && errors.Is(err, fs.ErrNotExist) {
		return []diagnosis.Finding{warning(diagnosis.Database, "there is no database at "+config.SQLiteFile,
			"start a server, which makes it, or give the server's --data-dir or --database-url")}
	}
	if err != nil {
		return []diagnosis.Finding{fault(config, err)}
	}
	defer d.Close()

	check := d.checkSQLite
	if d.OnPostgres() {
		check = d.checkServer
	}
	findings, err := check(ctx)
	if err == nil && d.OnPostgres() {
		err = d.Ping(ctx)
	}
	if err != nil {
		findings = append(findings, fault(config, err))
	}
	version, err := d.checkSchema(ctx)
	switch {
	case err != nil:
		return append(findings, fault(config, err))
	case version.current < version.known:
		message := fmt.Sprintf("the database has format version %d, and this release uses %d", version.current, version.known)
		return append(findings, warning(diagnosis.Database, message, "if this is the right database and schema, start a server or run `postrider migrate`"))
	default:
		return append(findings, fine(diagnosis.Database, fmt.Sprintf("the tables are up to date, at format version %d", version.current)))
	}
}

func (d *DB) checkSQLite(ctx context.Context) ([]diagnosis.Finding, error) {
	if err := d.Ping(ctx); err != nil {
		return nil, err
	}
	return []diagnosis.Finding{fine(diagnosis.Database, "SQLite in "+d.config.SQLiteFile+" can be read, and its disk takes writes")}, nil
}

func fine(check diagnosis.Check, message string) diagnosis.Finding {
	return diagnosis.Finding{Check: check, Severity: diagnosis.OK, Message: message}
}

func warning(check diagnosis.Check, message, fix string) diagnosis.Finding {
	return diagnosis.Finding{Check: check, Severity: diagnosis.Warning, Message: message, Fix: fix}
}

// fault is the finding for an error that stops a start, or makes it wait.
func fault(config Config, err error) diagnosis.Finding {
	finding := diagnosis.Finding{Check: diagnosis.Database, Severity: diagnosis.Fault, Message: postgresdb.OneLine(err)}
	setup, wrong := errors.AsType[*postgresdb.SetupError](err)
	switch {
	case wrong:
		finding.Message = setup.Cause
		finding.Fix = setup.Cure
	case errors.Is(err, postgresdb.ErrReadOnly):
		finding.Fix = "name the primary in --database-url; if this is the primary, check its disk and default_transaction_read_only; " +
			"behind a pooler, end its old sessions too"
	case errors.Is(err, ErrNoStandby):
		finding.Fix = "bring the standby back, or take it out of synchronous_standby_names"
	case config.URL == "":
		finding.Fix = "check the free space, the owner and the contents of --data-dir"
	default:
		finding.Fix = "start Postgres, or correct the host and port in --database-url"
	}
	return finding
}
