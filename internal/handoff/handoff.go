// Package handoff passes a manual retry from a standby, which cannot call Temporal, to the owner, which can. It goes through
// Postgres, since that is all that the two are sure to share. Nothing is stored: the standby waits for the owner's response.
package handoff

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	// A request is its own id, a space and the delivery's. Its response, sent only on success, is the same text.
	requests  = "postrider_retry_requests"
	responses = "postrider_retry_responses"

	// maxAsking bounds a standby's connections for this.
	maxAsking = 2
	// timeout bounds the owner's work on a request. The standby has given up by then.
	timeout       = 5 * time.Second
	relistenPause = time.Second
)

// Retries is either end of the handoff. It is safe for concurrent use.
type Retries struct {
	postgres *postgresdb.Connector
	log      *slog.Logger
	asking   chan struct{}
}

// New returns the handoff of a database. It connects only when it is used.
func New(postgres *postgresdb.Connector, log *slog.Logger) *Retries {
	return &Retries{postgres: postgres, log: log, asking: make(chan struct{}, maxAsking)}
}

// Ask returns nil once the owner has given Temporal the retry. Otherwise it waits until ctx ends.
func (r *Retries) Ask(ctx context.Context, delivery uuid.UUID) error {
	select {
	case r.asking <- struct{}{}:
		defer func() { <-r.asking }()
	case <-ctx.Done():
		return fmt.Errorf("waiting to pass a retry to the owner: %w", ctx.Err())
	}
	conn, err := r.listen(ctx, responses)
	if err != nil {
		return err
	}
	defer postgresdb.Disconnect(conn)
	request := uuid.NewString() + " " + delivery.String()
	if err := notify(ctx, conn, requests, request); err != nil {
		return err
	}
	for {
		response, err := conn.WaitForNotification(ctx)
		if err != nil {
			return fmt.Errorf("waiting for the owner of the embedded Temporal to take a retry: %w", err)
		}
		if response.Payload == request {
			return nil
		}
	}
}

// Serve calls retry for each request, until ctx ends.
func (r *Retries) Serve(ctx context.Context, retry func(context.Context, uuid.UUID) error) {
	for ctx.Err() == nil {
		_ = r.serveOnce(ctx, retry) // the watchdog logs outages
		background.Sleep(ctx, relistenPause)
	}
}

// serveOnce returns when its connection or ctx ends.
func (r *Retries) serveOnce(ctx context.Context, retry func(context.Context, uuid.UUID) error) error {
	conn, err := r.listen(ctx, requests)
	if err != nil {
		return err
	}
	defer postgresdb.Disconnect(conn)
	return postgresdb.Attend(ctx, conn, func(request string) {
		if err := respond(ctx, conn, request, retry); err != nil && ctx.Err() == nil {
			r.log.WarnContext(ctx, "a manual retry from a standby failed", background.OrgAttr(err), "error", err)
		}
	})
}

func respond(ctx context.Context, conn *pgx.Conn, request string, retry func(context.Context, uuid.UUID) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	_, id, _ := strings.Cut(request, " ")
	delivery, err := uuid.Parse(id)
	if err != nil {
		return errors.New("the request names no delivery")
	}
	if err := retry(ctx, delivery); err != nil {
		return err
	}
	return notify(ctx, conn, responses, request)
}

func (r *Retries) listen(ctx context.Context, channel string) (*pgx.Conn, error) {
	conn, err := r.postgres.Connect(ctx, postgresdb.Session{Limits: postgresdb.Short})
	if err != nil {
		return nil, fmt.Errorf("connecting to listen on %s: %w", channel, err)
	}
	if _, err := conn.Exec(ctx, "LISTEN "+channel); err != nil {
		postgresdb.Disconnect(conn)
		return nil, fmt.Errorf("listening on %s: %w", channel, err)
	}
	return conn, nil
}

func notify(ctx context.Context, conn *pgx.Conn, channel, payload string) error {
	if _, err := conn.Exec(ctx, "SELECT pg_notify($1, $2)", channel, payload); err != nil {
		return fmt.Errorf("notifying %s: %w", channel, err)
	}
	return nil
}
