package embedded

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	// ownerLock is the advisory lock of the one embedded server that a database may have. Every release uses the same.
	ownerLock = 0x74656d706f72616c
	// ownerPrefix begins the application_name of a session that renews the lock. The process's name and a count of its
	// renewals follow. Every user can see that, and it takes no write, so a slow disk or replica cannot hold it up.
	ownerPrefix   = "postrider owner "
	renewInterval = time.Second
	// leaseTerm is how long the server may serve after a renewal was sent. It is well short of frozenWait.
	leaseTerm = 10 * time.Second
	// returnWait is how long an owner has to take its lock again after Postgres has restarted or failed over.
	returnWait    = 12 * time.Second
	retryInterval = 250 * time.Millisecond

	ownerTable = "temporal.postrider_owner"

	readOnlyTransaction = "25006"
	lockNotAvailable    = "55P03"
)

// A lock does not outlast the run of Postgres that granted it. This table's one row says who held it last and in
// which run, so that a newcomer can tell an owner that has died from one that may yet come back.
const (
	// It asks before it alters, since that would wait for a running pg_dump.
	createOwnerTable = `CREATE TABLE IF NOT EXISTS temporal.postrider_owner (
	only_row boolean PRIMARY KEY DEFAULT true, postgres_started timestamptz, installation text);
	DO $$ BEGIN
		IF NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = 'temporal.postrider_owner'::regclass AND attname = 'name') THEN
			ALTER TABLE temporal.postrider_owner ADD COLUMN name text;
		END IF;
	END $$`
	recordOwner = `INSERT INTO temporal.postrider_owner (postgres_started, name) VALUES (pg_postmaster_start_time(), $1)
	ON CONFLICT (only_row) DO UPDATE SET postgres_started = excluded.postgres_started, name = excluded.name`
	recordStop = "UPDATE temporal.postrider_owner SET postgres_started = NULL"
)

// ErrReplaced means that this process was the owner, and no longer is. Its server cannot go on.
var ErrReplaced = errors.New("this process has lost its hold on the database")

var (
	lockHolder = holdersOf(ownerLock)

	errOwned = errors.New("another process runs an embedded Temporal on this database")
)

// holdersOf selects the process ids of the sessions that hold an advisory lock.
func holdersOf(lock int64) string {
	return fmt.Sprintf(`SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = %d AND objid = %d AND objsubid = 1
	AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`, lock>>32, lock&0xffffffff)
}

// owner holds the lock that makes this process's server the only one on its database.
type owner struct {
	postgres *postgresdb.Connector
	log      *slog.Logger
	// name marks the session that holds the lock.
	name string
	// conn holds the lock. It is nil while Postgres is unavailable.
	conn     *pgx.Conn
	renewals int64
	// leaseEnd is nil while the lock is not known to be ours.
	leaseEnd atomic.Pointer[time.Time]
	// leased is true once there has been a lease.
	leased atomic.Bool
	// seesOwner is true while this process stands by, and another shows signs of life.
	seesOwner atomic.Bool
}

func newOwner(c Config) *owner {
	return &owner{postgres: c.Postgres, log: c.Log, name: ownerPrefix + rand.Text()}
}

// holds reports whether the lock was ours so recently that no standby can have taken this process for frozen.
func (o *owner) holds() bool {
	end := o.leaseEnd.Load()
	return end != nil && time.Now().Before(*end)
}

// own takes the lock unless standing by has won it, and keeps it until the server stops.
func (s *Server) own(ctx context.Context, c Config, admin *pgx.Conn) error {
	o := s.owner
	if !c.Standby {
		if err := o.awaitLastOwner(ctx, admin); err != nil {
			return fmt.Errorf("looking for another embedded Temporal: %w", err)
		}
		err := o.lock(ctx)
		if errors.Is(err, errOwned) {
			return fmt.Errorf("%w; for more processes, give them its --temporal-address; for one that takes over, give --temporal-standby", err)
		}
		if err != nil {
			return err
		}
	}
	if err := o.begin(ctx); err != nil {
		return err
	}
	life, stop := context.WithCancel(context.WithoutCancel(ctx))
	var keeping sync.WaitGroup
	s.stops = append(s.stops, func() error {
		stop()
		keeping.Wait()
		return nil
	})
	keeping.Go(func() {
		if err := o.keep(life); err != nil {
			c.OnFailure(err)
		}
	})
	return o.admit(ctx, admin)
}

// begin makes the holder of the lock the owner. After it, no earlier owner can write.
func (o *owner) begin(ctx context.Context) error {
	if err := o.fence(ctx); err != nil {
		return err
	}
	if err := createSchema(ctx, o.conn, executionsSchema); err != nil {
		return err
	}
	if _, err := o.conn.Exec(ctx, createOwnerTable); err != nil {
		return fmt.Errorf("creating the table %s: %w", ownerTable, err)
	}
	if _, err := o.conn.Exec(ctx, recordOwner, o.name); err != nil {
		return fmt.Errorf("recording the owner of the embedded Temporal: %w", err)
	}
	return o.renew(ctx)
}

// awaitLastOwner gives an owner that lost its lock with Postgres's last run the time to take it again.
func (o *owner) awaitLastOwner(ctx context.Context, admin *pgx.Conn) error {
	for try := range returnWait / retryInterval {
		seen, err := look(ctx, admin)
		if err != nil || seen.state != restarted {
			return err
		}
		if try == 0 {
			o.log.InfoContext(ctx, "Postgres has restarted since an embedded Temporal last ran on it; waiting to see whether that one still runs", "for", returnWait)
		}
		background.Sleep(ctx, retryInterval)
	}
	return nil
}

func (o *owner) connect(ctx context.Context) (*pgx.Conn, error) {
	// A missing synchronous replica must not keep the owner from its renewals.
	settings := []string{"application_name = '" + o.name + "'", "synchronous_commit = local"}
	conn, err := o.postgres.Connect(ctx, postgresdb.Session{Limits: postgresdb.Short, Settings: settings})
	if err != nil {
		return nil, fmt.Errorf("connecting for the embedded Temporal: %w", err)
	}
	return conn, nil
}

func (o *owner) lock(ctx context.Context) error {
	conn, err := o.connect(ctx)
	if err != nil {
		return err
	}
	if err := o.lockOn(ctx, conn); err != nil {
		postgresdb.Disconnect(conn)
		return err
	}
	return nil
}

// lockOn waits as long as the session's lock timeout, which gives Postgres time to notice that the last owner has died.
func (o *owner) lockOn(ctx context.Context, conn *pgx.Conn) error {
	// If our last connection went silent, Postgres does not know yet, and its session still has the lock.
	_, err := conn.Exec(ctx, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE starts_with(application_name, $1) AND pid IN ("+lockHolder+")", o.name)
	if err == nil {
		_, err = conn.Exec(ctx, "SELECT pg_advisory_lock($1)", int64(ownerLock))
	}
	if postgresdb.HasCode(err, lockNotAvailable) {
		return errOwned
	}
	if err != nil {
		return fmt.Errorf("locking the database for the embedded Temporal: %w", err)
	}
	o.conn = conn
	return nil
}

// renew shows standbys that this process lives, and extends its lease.
func (o *owner) renew(ctx context.Context) error {
	const query = "SELECT current_setting('transaction_read_only')::boolean FROM set_config('application_name', $1, false)"
	end := time.Now().Add(leaseTerm)
	o.renewals++
	var readOnly bool
	if err := o.conn.QueryRow(ctx, query, fmt.Sprintf("%s %d", o.name, o.renewals)).Scan(&readOnly); err != nil {
		return fmt.Errorf("renewing the embedded Temporal's lock: %w", err)
	}
	// A replica has locks of its own, so holding one there says nothing about the primary.
	if !readOnly {
		o.leaseEnd.Store(&end)
		o.leased.Store(true)
	}
	return nil
}

// keep renews the lock, and takes it again whenever its connection ends. It returns when ctx ends, or with ErrReplaced.
func (o *owner) keep(ctx context.Context) error {
	for ctx.Err() == nil {
		if o.conn != nil {
			o.attend(ctx)
			continue
		}
		err := o.relock(ctx)
		if errors.Is(err, errOwned) {
			return fmt.Errorf("%w: %w", ErrReplaced, err)
		}
		if err != nil {
			background.Sleep(ctx, retryInterval)
		}
	}
	return nil
}

// attend renews once, and waits until the next renewal is due or the connection ends.
func (o *owner) attend(ctx context.Context) {
	// Cancelling a statement would close the connection, which unlock still needs.
	if err := o.renew(context.WithoutCancel(ctx)); err != nil {
		o.disconnect() // the watchdog logs outages
		return
	}
	wait, cancel := context.WithTimeout(ctx, renewInterval)
	defer cancel()
	_, _ = o.conn.WaitForNotification(wait) // none comes, and the next renewal finds any failure
}

// relock returns errOwned if another process has been the owner meanwhile, even one that has stopped since:
// what our server has in memory is then out of date.
func (o *owner) relock(ctx context.Context) error {
	conn, err := o.connect(ctx)
	if err != nil {
		return err
	}
	if err := o.resumeOn(ctx, conn); err != nil {
		o.conn = nil
		postgresdb.Disconnect(conn)
		return err
	}
	return nil
}

func (o *owner) resumeOn(ctx context.Context, conn *pgx.Conn) error {
	// The first check saves the wait for the lock. Only the second is certain.
	if err := o.checkRecord(ctx, conn); err != nil {
		return err
	}
	if err := o.lockOn(ctx, conn); err != nil {
		return err
	}
	if err := o.checkRecord(ctx, conn); err != nil {
		return err
	}
	// When a read-only server takes writes again, the watchdog drops this connection, and so the record is made then.
	if _, err := conn.Exec(ctx, recordOwner, o.name); err != nil && !postgresdb.HasCode(err, readOnlyTransaction) {
		return fmt.Errorf("recording the owner of the embedded Temporal: %w", err)
	}
	return nil
}

func (o *owner) checkRecord(ctx context.Context, conn *pgx.Conn) error {
	var replaced bool
	if err := conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM temporal.postrider_owner WHERE name <> $1)", o.name).Scan(&replaced); err != nil {
		return fmt.Errorf("reading the owner of the embedded Temporal: %w", err)
	}
	if replaced {
		return errOwned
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
	o.leaseEnd.Store(nil)
	if o.conn != nil {
		postgresdb.Disconnect(o.conn)
		o.conn = nil
	}
}
