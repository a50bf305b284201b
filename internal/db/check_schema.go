package db

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const ownSchemaCure = "give Postrider a schema of its own, as with --database-schema postrider, or a database of its own"

// schemaVersion is the database's format version, and the newest that this release knows.
type schemaVersion struct{ current, known int64 }

// relation is a table, or anything else whose name a table cannot share.
type relation struct {
	Name   string
	Usable bool
}

const postgresRelations = `SELECT relname AS name, relkind <> 'r' OR (has_table_privilege(c.oid, 'SELECT') AND has_table_privilege(c.oid, 'INSERT')
	AND has_table_privilege(c.oid, 'UPDATE') AND has_table_privilege(c.oid, 'DELETE')) AS usable
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = current_schema() ORDER BY relname`

// checkSchema returns the format version, or an error if the tables can be neither used nor brought up to date.
func (d *DB) checkSchema(ctx context.Context) (schemaVersion, error) {
	scripts, err := readScripts()
	if err != nil {
		return schemaVersion{}, fmt.Errorf("reading the migrations: %w", err)
	}
	version := schemaVersion{known: scripts[len(scripts)-1].version}
	// The tables are read before the version, so that what another process migrates meanwhile is not taken for a clash.
	query := "SELECT name, true AS usable FROM sqlite_schema"
	if d.OnPostgres() {
		query = postgresRelations
	}
	var relations []relation
	if err := d.Read(ctx).Raw(query).Find(&relations).Error; err != nil {
		return version, fmt.Errorf("listing the database's tables: %w", err)
	}
	if slices.ContainsFunc(relations, func(r relation) bool { return r.Name == versionTable }) {
		err = d.Read(ctx).Raw("SELECT COALESCE(MAX(version_id), 0) FROM " + versionTable).Find(&version.current).Error
	}
	switch {
	case postgresdb.HasCode(err, insufficientPrivilege):
		return version, d.checkPrivileges(ctx, version, []string{versionTable})
	case err != nil:
		return version, fmt.Errorf("reading the database's format version: %w", err)
	case version.current > version.known:
		return version, &postgresdb.SetupError{
			Cause: fmt.Sprintf("the database has format version %d and this release knows only %d", version.current, version.known),
			Cure:  "run a newer release",
		}
	case !d.OnPostgres():
		return version, nil
	}

	var clashing, unusable []string
	for _, r := range relations {
		madeIn := slices.IndexFunc(scripts, func(s script) bool { return slices.Contains(s.tables, r.Name) })
		switch {
		case madeIn < 0:
		case scripts[madeIn].version > version.current:
			clashing = append(clashing, r.Name)
		case !r.Usable:
			unusable = append(unusable, r.Name)
		}
	}
	if len(clashing) > 0 {
		return version, &postgresdb.SetupError{
			Cause: "the database already has tables with names that Postrider needs: " + strings.Join(clashing, ", "), Cure: ownSchemaCure,
		}
	}
	return version, d.checkPrivileges(ctx, version, unusable)
}

// privileges is what the user may do in the schema that holds, or is to hold, the tables.
type privileges struct {
	Database, Role, Schema                string
	Present, MayUse, MayCreate, MayExtend bool
}

const privilegesQuery = `SELECT current_database() AS database, current_user AS role, wanted AS schema, n.oid IS NOT NULL AS present,
	COALESCE(has_schema_privilege(n.oid, 'USAGE'), false) AS may_use, COALESCE(has_schema_privilege(n.oid, 'CREATE'), false) AS may_create,
	has_database_privilege(current_database(), 'CREATE') AS may_extend
FROM COALESCE(NULLIF(?, ''), current_schema()::text, '') AS wanted LEFT JOIN pg_namespace n ON nspname = wanted`

func (d *DB) privileges(ctx context.Context) (privileges, error) {
	var p privileges
	if err := d.Read(ctx).Raw(privilegesQuery, d.config.Schema).Find(&p).Error; err != nil {
		return p, fmt.Errorf("reading the user's privileges: %w", err)
	}
	return p, nil
}

func (d *DB) checkPrivileges(ctx context.Context, version schemaVersion, unusable []string) error {
	p, err := d.privileges(ctx)
	if err != nil {
		return err
	}
	grant := func(cause, what, name string) error {
		cure := fmt.Sprintf("as the owner, run: GRANT %s %s TO %s", what, pgx.Identifier{name}.Sanitize(), pgx.Identifier{p.Role}.Sanitize())
		return &postgresdb.SetupError{Cause: cause, Cure: cure}
	}
	switch {
	case p.Schema == "":
		return &postgresdb.SetupError{Cause: "no schema on the user's search_path exists and may be used", Cure: ownSchemaCure}
	case !p.Present && !p.MayExtend:
		return grant("this user may not create the schema "+p.Schema, "CREATE ON DATABASE", p.Database)
	case len(unusable) > 0:
		return grant("this user may not read and write "+strings.Join(unusable, ", "), "SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA", p.Schema)
	case p.Present && version.current < version.known && (!p.MayUse || !p.MayCreate):
		return grant("this user may not create tables in the schema "+p.Schema, "USAGE, CREATE ON SCHEMA", p.Schema)
	default:
		return nil
	}
}
