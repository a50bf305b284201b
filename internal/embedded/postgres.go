package embedded

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/tools/common/schema"
	sqltool "go.temporal.io/server/tools/sql"
)

const (
	// ownerLock is the advisory lock of the one embedded server that a database may have.
	ownerLock = 0x74656d706f72616c
	// lockWait gives Postgres time to notice that the last owner has died.
	lockWait = "5s"
	// keepAlive has it notice within a minute when the owner's whole machine has.
	keepAlive = "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"

	insufficientPrivilege = "42501"
	lockNotAvailable      = "55P03"
)

// preparePostgres keeps Temporal's state in two schemas beside Postrider's tables, so that one dump holds everything.
func (s *Server) preparePostgres(ctx context.Context, c Config) (executions, visibility *config.SQL, err error) {
	parsed, err := pgx.ParseConfig(c.DatabaseURL)
	address, urlErr := url.Parse(c.DatabaseURL)
	if err != nil || urlErr != nil || address.Scheme == "" {
		return nil, nil, errors.New("--database-url is not of the form postgres://user:password@host:5432/database")
	}
	conn, err := pgx.ConnectConfig(ctx, parsed)
	if err != nil {
		return nil, nil, fmt.Errorf("connecting to --database-url: %w", err)
	}
	s.stops = append(s.stops, func() error {
		_ = conn.Close(context.Background()) // fails only if Postgres has restarted since
		return nil
	})
	if _, err = conn.Exec(ctx, fmt.Sprintf("%s; SET lock_timeout = '%s'; SELECT pg_advisory_lock(%d)", keepAlive, lockWait, ownerLock)); hasCode(err, lockNotAvailable) {
		return nil, nil, errors.New("another process runs an embedded Temporal on this database; for more processes, give them its --temporal-address")
	}
	var database string
	if err == nil {
		err = conn.QueryRow(ctx, "SELECT current_database()").Scan(&database)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("locking --database-url for the embedded Temporal: %w", err)
	}
	parsed.Database = database

	executions, visibility = postgresConfig(parsed, address.Query(), "temporal", 12), postgresConfig(parsed, address.Query(), "temporal_visibility", 4)
	if err = upgrade(ctx, conn, executions, "postgresql/v12/temporal"); err == nil {
		err = upgrade(ctx, conn, visibility, "postgresql/v12/visibility")
	}
	if err == nil && !c.Untuned {
		err = trimPostgresVisibility(ctx, conn)
	}
	if hasCode(err, insufficientPrivilege) {
		return nil, nil, fmt.Errorf("this user may not create Temporal's schemas; as the database's owner, run: GRANT CREATE ON DATABASE %s TO %s",
			pgx.Identifier{database}.Sanitize(), pgx.Identifier{parsed.User}.Sanitize())
	}
	if err != nil {
		return nil, nil, fmt.Errorf("upgrading Temporal's schemas: %w", err)
	}
	return executions, visibility, nil
}

func hasCode(err error, code string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == code
}

func postgresConfig(parsed *pgx.ConnConfig, options url.Values, schemaName string, connections int) *config.SQL {
	attributes := map[string]string{"sslmode": "prefer"} // Postgres's default; Temporal's is disable
	for name := range options {
		attributes[name] = options.Get(name)
	}
	// As attributes they are escaped rightly, which Temporal does not do in the URL that it builds.
	attributes["host"], attributes["user"], attributes["password"] = parsed.Host, parsed.User, parsed.Password
	attributes["search_path"] = schemaName
	return &config.SQL{
		PluginName: postgresql.PluginNamePGX, ConnectProtocol: "tcp", ConnectAddr: net.JoinHostPort("postgres", strconv.Itoa(int(parsed.Port))),
		DatabaseName: parsed.Database, ConnectAttributes: attributes,
		MaxConns: connections, MaxIdleConns: connections, MaxConnLifetime: time.Hour,
	}
}

// upgrade applies Temporal's own migrations. Each may be run again after a crash.
func upgrade(ctx context.Context, conn *pgx.Conn, store *config.SQL, migrations string) error {
	name := store.ConnectAttributes["search_path"]
	var exists bool
	// Asked first, because CREATE SCHEMA IF NOT EXISTS needs the privilege even when it does exist.
	if err := conn.QueryRow(ctx, "SELECT to_regnamespace($1) IS NOT NULL", name).Scan(&exists); err != nil {
		return err
	}
	if !exists {
		if _, err := conn.Exec(ctx, "CREATE SCHEMA "+name); err != nil {
			return err
		}
	}
	quiet := log.NewNoopLogger()
	db, err := sqltool.NewConnection(store, quiet)
	if err != nil {
		return err
	}
	defer db.Close()
	if err := db.CreateSchemaVersionTables(); err != nil {
		return err
	}
	// The version is kept under the database's name, which a restored dump need not share.
	if _, err := conn.Exec(ctx, "UPDATE "+name+".schema_version SET db_name = $1", store.DatabaseName); err != nil {
		return err
	}
	if _, err := conn.Exec(ctx, "INSERT INTO "+name+".schema_version VALUES (0, $1, now(), '0.0', '0.0') ON CONFLICT DO NOTHING", store.DatabaseName); err != nil {
		return err
	}
	return schema.NewUpdateSchemaTask(db, &schema.UpdateConfig{SchemaName: migrations}, quiet).Run()
}
