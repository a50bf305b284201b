package relay

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"time"
)

// MaxCount is where counting rows stops, so that a backlog does not make a scrape costly.
const MaxCount = 10_000

// Status is what is in an outbox.
type Status struct {
	// Waiting and Refused are at most MaxCount.
	Waiting, Refused int
	// Oldest is the time since the first waiting row was inserted, or 0.
	Oldest time.Duration
}

// Status reads the table. It fails unless the table also takes the relay's writes, and did its part in the last round.
func (r *Relay) Status(ctx context.Context) (Status, error) {
	t := r.table.Load()
	if t == nil {
		return Status{}, errors.New("the database has not been reached yet")
	}
	if failure := r.failure.Load(); failure != nil && !errors.Is(*failure, errPublishing) {
		return Status{}, *failure
	}
	if err := t.check(ctx); err != nil {
		return Status{}, err
	}
	return t.status(ctx)
}

const refusedRows = " FROM postrider_outbox WHERE error IS NOT NULL"

func (t *table) status(ctx context.Context) (Status, error) {
	counts := "SELECT (SELECT count(*) FROM (SELECT id" + t.firstWaiting(MaxCount) + ") AS w), " +
		"(SELECT count(*) FROM (SELECT id" + refusedRows + " LIMIT " + strconv.Itoa(MaxCount) + ") AS r), " +
		"(SELECT " + t.age() + t.firstWaiting(1) + ")"
	var status Status
	var seconds sql.NullFloat64
	if err := t.pool.QueryRowContext(ctx, counts).Scan(&status.Waiting, &status.Refused, &seconds); err != nil {
		return Status{}, fmt.Errorf("counting rows: %w", err)
	}
	status.Oldest = time.Duration(max(seconds.Float64, 0) * float64(time.Second))
	return status, nil
}

// firstRefused returns the id and the error of the oldest refused row.
func (t *table) firstRefused(ctx context.Context) (id int64, reason string, err error) {
	first := "SELECT id, left(error, " + strconv.Itoa(maxReason) + ")" + refusedRows + " ORDER BY id LIMIT 1"
	if err := t.pool.QueryRowContext(ctx, first).Scan(&id, &reason); err != nil {
		return 0, "", fmt.Errorf("reading a refused row: %w", err)
	}
	return id, reason, nil
}
