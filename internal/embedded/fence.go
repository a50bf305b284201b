package embedded

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"go.temporal.io/api/serviceerror"
	"google.golang.org/grpc"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

// storeLock is shared by every session that may write to Temporal's store. A session takes it and then checks that its
// process is the owner. A new owner takes ownerLock and then ends all who hold this one. So a former owner's session is
// either ended or refused, whatever the clocks say.
const storeLock = ownerLock + 1

var errNotOwner = errors.New("this process does not hold the embedded Temporal's lock")

// admit lets a new session at Temporal's store, if this process is the owner.
func (o *owner) admit(ctx context.Context, conn *pgx.Conn) error {
	if _, err := conn.Exec(ctx, "SELECT pg_advisory_lock_shared($1)", int64(storeLock)); err != nil {
		return fmt.Errorf("locking Temporal's store: %w", err)
	}
	query := "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE starts_with(application_name, $1) AND pid IN (" + lockHolder + "))"
	var held bool
	if err := conn.QueryRow(ctx, query, o.name).Scan(&held); err != nil {
		return fmt.Errorf("looking for the embedded Temporal's lock: %w", err)
	}
	if !held {
		return errNotOwner
	}
	return o.checkRecord(ctx, conn)
}

// session is how every connection to one of Temporal's schemas is set up.
func (o *owner) session(limits postgresdb.Limits, schema string) postgresdb.Session {
	return postgresdb.Session{Limits: limits, Schema: schema, Admit: o.admit}
}

// fence ends the sessions of earlier owners, and waits until they have gone.
func (o *owner) fence(ctx context.Context) error {
	_, err := o.conn.Exec(ctx, "SELECT pg_terminate_backend(pid) FROM ("+holdersOf(storeLock)+") AS earlier")
	if err == nil {
		_, err = o.conn.Exec(ctx, "SELECT pg_advisory_xact_lock($1)", int64(storeLock))
	}
	if err != nil {
		return fmt.Errorf("ending the sessions of the last embedded Temporal: %w", err)
	}
	return nil
}

// holdCalls keeps the server from responding out of its memory while another may have replaced it.
// Calls wait and do not fail, since workers would then pause for long after a short outage of Postgres.
func (s *Server) holdCalls(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
	for s.owner != nil && !s.owner.holds() {
		if ctx.Err() != nil || s.log.stopping.Load() {
			return nil, serviceerror.NewUnavailable(errNotOwner.Error())
		}
		background.Sleep(ctx, retryInterval)
	}
	return handle(ctx, request)
}
