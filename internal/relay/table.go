package relay

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/internal/collect"
)

// poolSize allows for the lock, a read, a delete and a scrape at once.
const poolSize = 4

// dialect is what differs between the databases.
type dialect interface {
	// text is the SQL for a column as UTF-8, and instant for a time as text.
	text(column string) string
	instant(column string) string
	// age is the SQL for the seconds since created_at, by the database's own clock.
	age() string
	// stamp is the SQL for a key's stamp. It is never NULL, and no setting of a session or a server changes it.
	stamp() string
	// byError names the table for a statement that selects by the column error.
	byError() string
	// selecting, deleting and refusing return statements that touch no row but those of the keys.
	selecting(columns string, keys []key) statement
	deleting(keys []key) statement
	refusing(reason string, keys []key) statement
	// tryLock takes the lock that relays take turns by, unless another has it. The server frees a frozen process's within 10 s.
	tryLock(ctx context.Context, pool *sql.DB) (unlock func(), err error)
	// listen calls wake whenever it hears of a commit, until ctx ends or it finds that it cannot hear of any.
	listen(ctx context.Context, wake func())
	// explain makes a *SetupError of an error that waiting will not end, and returns any other as it is.
	explain(err error) error
	close()
}

type statement struct {
	sql  string
	args []any
}

// errLocked means that another relay is at work on the table.
var errLocked = errors.New("another relay has the lock")

// errUnsettled means that a statement succeeded and left its rows waiting, so that each round would take them again.
var errUnsettled = errors.New("the statement had no effect; remove the trigger, rule or policy on postrider_outbox that undoes it")

// table is an outbox. Each statement commits by itself, so no lock on a row outlasts one, even if this process freezes.
type table struct {
	dialect
	pool *sql.DB
}

func (t *table) close() {
	_ = t.pool.Close() // nothing is left to commit
	t.dialect.close()
}

// renewConnections drops prepared statements. One that a rule of Postgres has emptied stays empty after the rule is gone.
func (t *table) renewConnections() {
	t.pool.SetMaxIdleConns(0)
	t.pool.SetMaxIdleConns(poolSize)
}

// check tries each kind of statement on no row, which needs the same columns and rights as on any.
func (t *table) check(ctx context.Context) error {
	beginnings := []string{
		"SELECT id, error, " + t.stamp() + ", " + t.columns() + " FROM " + t.byError(),
		"UPDATE postrider_outbox SET error = NULL",
		"DELETE FROM postrider_outbox",
	}
	for _, beginning := range beginnings {
		if _, err := t.pool.ExecContext(ctx, beginning+" WHERE 1 = 0"); err != nil {
			return t.explain(fmt.Errorf("checking the table postrider_outbox: %w", err))
		}
	}
	return nil
}

// query returns what scan makes of each row of a result.
func query[T any](ctx context.Context, pool *sql.DB, s statement, scan func(*sql.Rows, *T) error) ([]T, error) {
	rows, err := pool.QueryContext(ctx, s.sql, s.args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		var one T
		if err := scan(rows, &one); err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, rows.Err()
}

// firstWaiting ends a SELECT of the first rows that wait.
func (t *table) firstWaiting(limit int) string {
	return " FROM " + t.byError() + " WHERE error IS NULL ORDER BY id LIMIT " + strconv.Itoa(limit)
}

// hasWaiting is all that an idle relay asks.
func (t *table) hasWaiting(ctx context.Context) (bool, error) {
	first := statement{sql: "SELECT id" + t.firstWaiting(1)}
	ids, err := query(ctx, t.pool, first, func(rows *sql.Rows, id *int64) error { return rows.Scan(id) })
	if err != nil {
		return false, fmt.Errorf("looking for rows: %w", err)
	}
	return len(ids) > 0, nil
}

// list returns the first waiting rows. It always begins at the lowest id, so it skips none that committed late, and it
// reads one snapshot, so it has no row without those that were committed before that row's transaction began.
func (t *table) list(ctx context.Context, limit int) ([]header, error) {
	size := func(column string) string { return "coalesce(octet_length(" + column + "), 0)" }
	others := append(collect.Map(textColumns, size), size(t.instant("timestamp")), size(t.instant("deliver_at")))
	first := statement{sql: "SELECT id, " + t.stamp() + ", " + size("data") + ", " + strings.Join(others, " + ") + t.firstWaiting(limit)}
	headers, err := query(ctx, t.pool, first, func(rows *sql.Rows, h *header) error {
		return rows.Scan(&h.id, &h.stamp, &h.dataBytes, &h.otherBytes)
	})
	if err != nil {
		return nil, fmt.Errorf("listing rows: %w", err)
	}
	return headers, nil
}

// textColumns are in the order of row.targets.
var textColumns = []string{"org_id", "event_type", "event_id", "source", "entity_type", "entity_id", "ordering_key", "channels"}

func (t *table) columns() string {
	all := append(collect.Map(textColumns, t.text), t.instant("timestamp"), t.instant("deliver_at"), t.text("data"))
	return strings.Join(all, ", ")
}

// read returns those of the rows that still wait, in order.
func (t *table) read(ctx context.Context, keys []key) ([]row, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	s := t.selecting("id, "+t.stamp()+", "+t.columns(), keys)
	s.sql += " AND error IS NULL ORDER BY id"
	rows, err := query(ctx, t.pool, s, func(rows *sql.Rows, r *row) error { return rows.Scan(r.targets()...) })
	if err != nil {
		return nil, fmt.Errorf("reading rows: %w", err)
	}
	return rows, nil
}

// remove deletes rows whose events are stored.
func (t *table) remove(ctx context.Context, keys []key) error {
	if len(keys) == 0 {
		return nil
	}
	s := t.deleting(keys)
	result, err := t.pool.ExecContext(ctx, s.sql, s.args...)
	if err != nil {
		return fmt.Errorf("deleting accepted rows: %w", err)
	}
	deleted, err := result.RowsAffected()
	if err != nil {
		return fmt.Errorf("counting deleted rows: %w", err)
	}
	if deleted == int64(len(keys)) {
		return nil
	}
	// Another relay may have deleted the rest.
	if err := t.checkSettled(ctx, keys); err != nil {
		return fmt.Errorf("deleting accepted rows: %w", err)
	}
	return nil
}

// refuse writes the reason into rows, which then wait no more.
func (t *table) refuse(ctx context.Context, keys []key, reason string) error {
	s := t.refusing(reason, keys)
	if _, err := t.pool.ExecContext(ctx, s.sql, s.args...); err != nil {
		return fmt.Errorf("marking refused rows: %w", err)
	}
	// The count of rows would not tell of a trigger that puts the old value back.
	if err := t.checkSettled(ctx, keys); err != nil {
		return fmt.Errorf("marking refused rows: %w", err)
	}
	return nil
}

// checkSettled fails if any of the rows still waits.
func (t *table) checkSettled(ctx context.Context, keys []key) error {
	s := t.selecting("count(*)", keys)
	var waiting int
	if err := t.pool.QueryRowContext(ctx, s.sql+" AND error IS NULL", s.args...).Scan(&waiting); err != nil {
		return fmt.Errorf("looking for them afterwards: %w", err)
	}
	if waiting > 0 {
		return fmt.Errorf("%d of %d still wait: %w", waiting, len(keys), errUnsettled)
	}
	return nil
}
