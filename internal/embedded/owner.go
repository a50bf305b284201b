package embedded

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	// ownerLock is the advisory lock of the one embedded server that a database may have. Every release uses the same.
	ownerLock = 0x74656d706f72616c
	// returnWait is how long an owner has to take its lock again after Postgres has restarted or failed over.
	returnWait    = 12 * time.Second
	retryInterval = 250 * time.Millisecond

	readOnlyTransaction = "25006"
	lockNotAvailable    = "55P03"
)

// A lock does not outlast the run of Postgres that granted it. This table's one row says in which run the owner
// last held it, so that a newcomer can tell an owner that has died from one that may yet come back.
const (
	createOwnerTable = `CREATE TABLE IF NOT EXISTS temporal.postrider_owner (
	only_row boolean PRIMARY KEY DEFAULT true, postgres_started timestamptz, installation text)`
	recordOwner = `INSERT INTO temporal.postrider_owner (postgres_started) VALUES (pg_postmaster_start_time())
	ON CONFLICT (only_row) DO UPDATE SET postgres_started = excluded.postgres_started`
	recordStop = "UPDATE temporal.postrider_owner SET postgres_started = NULL"
)

var (
	lockHolder = fmt.Sprintf(`SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = %d AND objid = %d AND objsubid = 1
	AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`, ownerLock>>32, ownerLock&0xffffffff)

	errOwned = errors.New("another process runs an embedded Temporal on this database; for more processes, give them its --temporal-address")
)

// owner holds the lock that makes this process's server the only one on its database.
type owner struct {
	postgres *postgresdb.Connector
	log      *slog.Logger
	// name marks this process's sessions.
	name string
	// conn holds the lock. It is nil while Postgres is unavailable.
	conn *pgx.Conn
}

// own takes the lock, and keeps it until the server stops.
func (s *Server) own(ctx context.Context, c Config, admin *pgx.Conn) error {
	o := &owner{postgres: c.Postgres, log: c.Log, name: "postrider temporal " + rand.Text()}
	if err := o.awaitLastOwner(ctx, admin); err != nil {
		return fmt.Errorf("looking for another embedded Temporal: %w", err)
	}
	if err := o.lock(ctx); err != nil {
		return err
	}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	var keeping sync.WaitGroup
	s.stops = append(s.stops, func() error {
		stop()
		keeping.Wait()
		o.unlock()
		return nil
	})
	if err := createSchema(ctx, admin, executionsSchema); err != nil {
		return err
	}
	if _, err := admin.Exec(ctx, createOwnerTable+"; "+recordOwner); err != nil {
		return fmt.Errorf("recording the owner of the embedded Temporal: %w", err)
	}
	keeping.Go(func() {
		if err := o.keep(life); err != nil {
			c.OnFailure(err)
		}
	})
	return nil
}

// awaitLastOwner gives an owner that lost its lock with Postgres's last run the time to take it again.
func (o *owner) awaitLastOwner(ctx context.Context, admin *pgx.Conn) error {
	recorded, err := exists(ctx, admin, "temporal.postrider_owner")
	if err != nil || !recorded {
		return err
	}
	query := "SELECT EXISTS (SELECT FROM temporal.postrider_owner WHERE postgres_started <> pg_postmaster_start_time()) AND NOT EXISTS (" + lockHolder + ")"
	for try := range returnWait / retryInterval {
		var mayReturn bool
		if err := admin.QueryRow(ctx, query).Scan(&mayReturn); err != nil || !mayReturn {
			return err
		}
		if try == 0 {
			o.log.InfoContext(ctx, "Postgres has restarted since an embedded Temporal last ran on it; waiting to see whether that one still runs", "for", returnWait)
		}
		background.Sleep(ctx, retryInterval)
	}
	return nil
}

// lock waits as long as the session's lock timeout, which gives Postgres time to notice that the last owner has died.
func (o *owner) lock(ctx context.Context) error {
	conn, err := o.postgres.Connect(ctx, postgresdb.Session{Limits: postgresdb.Short, Settings: []string{"application_name = '" + o.name + "'"}})
	if err != nil {
		return fmt.Errorf("connecting for the embedded Temporal: %w", err)
	}
	// If our last connection went silent, Postgres does not know yet, and its session still has the lock.
	_, err = conn.Exec(ctx, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1 AND pid IN ("+lockHolder+")", o.name)
	if err == nil {
		_, err = conn.Exec(ctx, "SELECT pg_advisory_lock($1)", int64(ownerLock))
	}
	if err == nil {
		o.conn = conn
		return nil
	}
	postgresdb.Disconnect(conn)
	if postgresdb.HasCode(err, lockNotAvailable) {
		return errOwned
	}
	return fmt.Errorf("locking the database for the embedded Temporal: %w", err)
}

// keep takes the lock again whenever its connection ends. It returns when ctx ends, or with an error if another process was first.
func (o *owner) keep(ctx context.Context) error {
	for ctx.Err() == nil {
		if o.conn != nil {
			_ = postgresdb.Attend(ctx, o.conn, func() {}) // the watchdog logs outages
		}
		if ctx.Err() != nil {
			break
		}
		o.disconnect()
		err := o.relock(ctx)
		if errors.Is(err, errOwned) {
			return fmt.Errorf("stopping, after the connection to the database was lost: %w", err)
		}
		if err != nil {
			background.Sleep(ctx, retryInterval)
		}
	}
	return nil
}

func (o *owner) relock(ctx context.Context) error {
	if err := o.lock(ctx); err != nil {
		return err
	}
	// When a read-only server takes writes again, the watchdog drops this connection, and so the record is made then.
	if _, err := o.conn.Exec(ctx, recordOwner); err != nil && !postgresdb.HasCode(err, readOnlyTransaction) {
		o.disconnect()
		return err
	}
	return nil
}

// unlock also tells the next owner that it need not wait for this one.
func (o *owner) unlock() {
	if o.conn != nil {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_, _ = o.conn.Exec(ctx, recordStop) // without it, the next start is only slower
	}
	o.disconnect()
}

func (o *owner) disconnect() {
	if o.conn != nil {
		postgresdb.Disconnect(o.conn)
		o.conn = nil
	}
}

// claimWorkflows refuses workflows that are another installation's: our worker would take them, and find no such deliveries.
// Each installation cannot have its own, since Temporal's migrations fail if two schemas have its tables.
func claimWorkflows(ctx context.Context, admin *pgx.Conn, schema string, inherited bool) error {
	// A release without --database-schema recorded nothing.
	presumed := ""
	if inherited && schema != "" {
		presumed = "public"
	}
	const query = `SELECT COALESCE(NULLIF($1, ''), current_schema()::text), theirs,
	EXISTS (SELECT FROM pg_tables WHERE schemaname = theirs AND tablename = 'postrider_migrations')
	FROM temporal.postrider_owner, COALESCE(installation, $2) AS theirs`
	var ours, theirs string
	var present bool
	if err := admin.QueryRow(ctx, query, schema, presumed).Scan(&ours, &theirs, &present); err != nil {
		return fmt.Errorf("reading whose workflows the embedded Temporal has: %w", err)
	}
	if present && theirs != ours {
		return fmt.Errorf("this database's embedded Temporal belongs to the installation in the schema %s; "+
			"give this one a database of its own, or a --temporal-address", theirs)
	}
	if _, err := admin.Exec(ctx, "UPDATE temporal.postrider_owner SET installation = $1", ours); err != nil {
		return fmt.Errorf("recording whose workflows the embedded Temporal has: %w", err)
	}
	return nil
}
