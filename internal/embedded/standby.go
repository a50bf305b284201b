package embedded

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

// A standby counts its looks and reads no clock. So the time for which it was starved, or Postgres did not respond,
// is not held against the owner.
const (
	lookInterval = 500 * time.Millisecond
	// frozenWait is how long an owner may hold the lock without renewing it.
	frozenWait = 15 * time.Second
	// reconnectWait is how long an owner has to come back when only its connection has ended.
	reconnectWait = 5 * time.Second
	// An owner shows signs of life if it has renewed within liveWait.
	liveWait = 5 * time.Second
)

// lockState is what has become of the lock.
type lockState string

const (
	vacant       lockState = "there is no owner"
	disconnected lockState = "the owner's connection has ended"
	restarted    lockState = "the owner has not come back since Postgres restarted"
	renewable    lockState = "the owner has stopped renewing its lock"
	// heldForGood is an owner of the first release. It cannot be fenced, so it is left alone as long as it has the lock.
	heldForGood lockState = "the owner is of a release that does not renew its lock"
)

// patience is how long a state must last, with no renewal, before a standby takes over.
var patience = map[lockState]time.Duration{vacant: 0, disconnected: reconnectWait, restarted: returnWait, renewable: frozenWait}

// sighting is one look at the lock. It differs from the last if the owner has renewed.
type sighting struct {
	state lockState
	// holder is the application_name of the session that has the lock.
	holder string
	// protected says that this user may not end that session.
	protected bool
	readOnly  bool
}

func look(ctx context.Context, conn *pgx.Conn) (sighting, error) {
	query := `SELECT current_setting('transaction_read_only')::boolean, held.pid IS NOT NULL, COALESCE(application_name, ''),
	COALESCE(NOT pg_has_role(usesysid, 'USAGE') AND NOT pg_has_role('pg_signal_backend', 'USAGE'), false)
	FROM (SELECT) AS one LEFT JOIN (` + lockHolder + `) AS held ON true LEFT JOIN pg_stat_activity USING (pid)`
	var seen sighting
	var held bool
	err := conn.QueryRow(ctx, query).Scan(&seen.readOnly, &held, &seen.holder, &seen.protected)
	switch {
	case err != nil:
	case !held:
		seen.state, err = lastOwner(ctx, conn)
	case strings.HasPrefix(seen.holder, ownerPrefix):
		seen.state = renewable
	default:
		seen.state = heldForGood
	}
	return seen, err
}

// lastOwner says why nobody holds the lock.
func lastOwner(ctx context.Context, conn *pgx.Conn) (lockState, error) {
	recorded, err := exists(ctx, conn, ownerTable)
	if err != nil || !recorded {
		return vacant, err
	}
	var sameRun *bool
	err = conn.QueryRow(ctx, "SELECT (SELECT postgres_started = pg_postmaster_start_time() FROM temporal.postrider_owner)").Scan(&sameRun)
	switch {
	case err != nil, sameRun == nil:
		return vacant, err
	case *sameRun:
		return disconnected, nil
	default:
		return restarted, nil
	}
}

// standBy returns when this process holds the lock. It outlasts outages of Postgres.
func (o *owner) standBy(ctx context.Context, c Config) error {
	w := &watch{owner: o}
	failures := background.FailureLog{Log: o.log, What: "watching the owner of the embedded Temporal"}
	if !c.Standalone {
		if err := o.checkInstallation(ctx); err != nil {
			return err
		}
	}
	for ctx.Err() == nil {
		err := w.run(ctx)
		if err == nil {
			return nil
		}
		if postgresdb.HasCode(err, insufficientPrivilege) {
			return fmt.Errorf("%w; give a standby the same database user as the owner", err)
		}
		if !errors.Is(err, errOwned) { // another standby was first
			failures.Note(ctx, err)
		}
		background.Sleep(ctx, lookInterval)
	}
	return ctx.Err()
}

// checkInstallation finds at the start what would otherwise stop a takeover.
func (o *owner) checkInstallation(ctx context.Context) error {
	conn, err := o.connect(ctx)
	if err != nil {
		return err
	}
	defer postgresdb.Disconnect(conn)
	recorded, err := exists(ctx, conn, ownerTable)
	if err != nil {
		return fmt.Errorf("looking for another embedded Temporal: %w", err)
	}
	if recorded {
		_, err = checkWorkflows(ctx, conn, o.postgres.Schema())
	}
	return err
}

// watch is a standby's view of the owner.
type watch struct {
	*owner
	announced bool
}

// run watches on one connection, until that holds the lock or fails.
func (w *watch) run(ctx context.Context) error {
	conn, err := w.connect(ctx)
	if err != nil {
		return err
	}
	err = w.takeOver(ctx, conn)
	if err != nil {
		postgresdb.Disconnect(conn)
	}
	return err
}

func (w *watch) takeOver(ctx context.Context, conn *pgx.Conn) error {
	seen, err := w.awaitLapse(ctx, conn)
	if err != nil {
		return fmt.Errorf("looking at the embedded Temporal's lock: %w", err)
	}
	if seen.state == renewable {
		// An owner that has renewed at the last moment has another name, and is spared.
		if _, err := conn.Exec(ctx, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1", seen.holder); err != nil {
			return fmt.Errorf("ending the session of a frozen embedded Temporal: %w", err)
		}
	}
	if err := w.lockOn(ctx, conn); err != nil {
		return err
	}
	if w.announced {
		w.log.WarnContext(ctx, "taking over the embedded Temporal", "reason", string(seen.state))
	}
	return nil
}

// awaitLapse returns when the owner has had its time.
func (w *watch) awaitLapse(ctx context.Context, conn *pgx.Conn) (sighting, error) {
	defer w.seesOwner.Store(false)
	var last sighting
	var unchanged time.Duration
	for {
		seen, err := look(ctx, conn)
		if err != nil {
			return seen, err
		}
		if seen != last || seen.readOnly {
			unchanged = 0
		}
		last = seen
		w.seesOwner.Store(seen.state == heldForGood || seen.state == renewable && unchanged < liveWait)
		if wait, lapses := patience[seen.state]; lapses && unchanged >= wait && !seen.readOnly {
			return seen, nil
		}
		w.announce(ctx, seen)
		background.Sleep(ctx, lookInterval)
		unchanged += lookInterval
	}
}

func (w *watch) announce(ctx context.Context, seen sighting) {
	if w.announced {
		return
	}
	w.announced = true
	w.log.InfoContext(ctx, "standing by for the embedded Temporal")
	switch {
	case seen.state == heldForGood:
		w.log.WarnContext(ctx, string(heldForGood)+", so this process takes over when it ends, but not if it freezes")
	case seen.protected:
		w.log.WarnContext(ctx, "this database user may not end the owner's sessions, so it cannot take over from a frozen one; give both the same user")
	}
}
