package embedded

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/iancoleman/strcase"
	"github.com/jackc/pgx/v5"
	"github.com/jmoiron/sqlx"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/tools/common/schema"
	sqltool "go.temporal.io/server/tools/sql"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	executionsSchema = "temporal"
	visibilitySchema = "temporal_visibility"

	insufficientPrivilege = "42501"
)

// postgresStore is one of Temporal's two stores.
type postgresStore struct {
	schema, migrations string
	// connections is for all of Temporal's services together. Behind a pooler it is pooled,
	// which with Postrider's own fits into PgBouncer's default of 20.
	connections, pooled int32
}

var (
	executionsStore = postgresStore{schema: executionsSchema, migrations: "postgresql/v12/temporal", connections: 20, pooled: 6}
	visibilityStore = postgresStore{schema: visibilitySchema, migrations: "postgresql/v12/visibility", connections: 6, pooled: 2}
)

// preparePostgres keeps Temporal's state in two schemas beside Postrider's tables, so that one dump holds everything.
func (s *Server) preparePostgres(ctx context.Context, c Config) (executions, visibility *config.SQL, err error) {
	if c.Postgres.Pooling() == postgresdb.TransactionPooling {
		return nil, nil, postgresdb.ErrNoSessions
	}
	admin, err := c.Postgres.Connect(ctx, postgresdb.Session{Limits: postgresdb.Long})
	if err != nil {
		return nil, nil, fmt.Errorf("connecting for the embedded Temporal: %w", err)
	}
	defer postgresdb.Disconnect(admin)
	var database, user string
	if err := admin.QueryRow(ctx, "SELECT current_database(), current_user").Scan(&database, &user); err != nil {
		return nil, nil, fmt.Errorf("reading the database's name: %w", err)
	}

	err = s.prepareSchemas(ctx, c, admin, database)
	if postgresdb.HasCode(err, insufficientPrivilege) {
		return nil, nil, fmt.Errorf("this user may not set up Temporal's schemas (%w); as the database's owner, run: GRANT CREATE ON DATABASE %s TO %s",
			err, pgx.Identifier{database}.Sanitize(), pgx.Identifier{user}.Sanitize())
	}
	if err != nil {
		return nil, nil, err
	}
	executions, err = s.openStore(c.Postgres, executionsStore, database)
	if err != nil {
		return nil, nil, err
	}
	visibility, err = s.openStore(c.Postgres, visibilityStore, database)
	return executions, visibility, err
}

func (s *Server) prepareSchemas(ctx context.Context, c Config, admin *pgx.Conn, database string) error {
	inherited, err := exists(ctx, admin, executionsSchema+".schema_version")
	if err != nil {
		return fmt.Errorf("looking for Temporal's tables: %w", err)
	}
	if err := s.own(ctx, c, admin); err != nil {
		return err
	}
	if !c.Standalone {
		if err := claimWorkflows(ctx, admin, c.Postgres.Schema(), inherited); err != nil {
			return err
		}
	}
	for _, store := range []postgresStore{executionsStore, visibilityStore} {
		if err := upgrade(ctx, c.Postgres, admin, store, database); err != nil {
			return fmt.Errorf("upgrading the schema %s: %w", store.schema, err)
		}
	}
	if c.Untuned {
		return nil
	}
	return trimPostgresVisibility(ctx, admin)
}

func (s *Server) openStore(postgres *postgresdb.Connector, store postgresStore, database string) (*config.SQL, error) {
	size := store.connections
	if postgres.Pooling() == postgresdb.SessionPooling {
		size = store.pooled
	}
	pool, err := postgres.SharedPool(postgresdb.Session{Limits: postgresdb.Short, Schema: store.schema}, size)
	if err != nil {
		return nil, err
	}
	s.stops = append(s.stops, func() error {
		pool.Close()
		return nil
	})
	return postgresConfig(database, pool.Handle), nil
}

// postgresConfig makes Temporal use our connections. It then reads no connection setting itself.
func postgresConfig(database string, open func() *sql.DB) *config.SQL {
	return &config.SQL{
		PluginName: postgresql.PluginNamePGX, DatabaseName: database,
		Connect: func(*config.SQL) (*sqlx.DB, error) {
			handle := sqlx.NewDb(open(), "pgx")
			handle.MapperFunc(strcase.ToSnake) // as Temporal does with its own
			return handle, nil
		},
	}
}

func exists(ctx context.Context, conn *pgx.Conn, table string) (bool, error) {
	var found bool
	err := conn.QueryRow(ctx, "SELECT to_regclass($1) IS NOT NULL", table).Scan(&found)
	return found, err
}

// createSchema asks first, because CREATE SCHEMA IF NOT EXISTS needs the privilege even when it does exist.
func createSchema(ctx context.Context, conn *pgx.Conn, name string) error {
	var found bool
	err := conn.QueryRow(ctx, "SELECT to_regnamespace($1) IS NOT NULL", name).Scan(&found)
	if err == nil && !found {
		_, err = conn.Exec(ctx, "CREATE SCHEMA "+name)
	}
	if err != nil {
		return fmt.Errorf("creating the schema %s: %w", name, err)
	}
	return nil
}

// upgrade applies Temporal's own migrations. Each may be run again after a crash.
func upgrade(ctx context.Context, postgres *postgresdb.Connector, admin *pgx.Conn, store postgresStore, database string) error {
	if err := createSchema(ctx, admin, store.schema); err != nil {
		return err
	}
	quiet := log.NewNoopLogger()
	open := func() *sql.DB {
		return postgres.Pool(postgresdb.Session{Limits: postgresdb.Long, Schema: store.schema}, 1)
	}
	db, err := sqltool.NewConnection(postgresConfig(database, open), quiet)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.CreateSchemaVersionTables(); err != nil {
		return err
	}
	// The version is kept under the database's name, which a restored dump need not share.
	if _, err := admin.Exec(ctx, "UPDATE "+store.schema+".schema_version SET db_name = $1", database); err != nil {
		return err
	}
	if _, err := admin.Exec(ctx, "INSERT INTO "+store.schema+".schema_version VALUES (0, $1, now(), '0.0', '0.0') ON CONFLICT DO NOTHING", database); err != nil {
		return err
	}
	return schema.NewUpdateSchemaTask(db, &schema.UpdateConfig{SchemaName: store.migrations}, quiet).Run()
}
