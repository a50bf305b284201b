package relay

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

// notifyChannel is the one in schema/postgres_notify.sql.
const notifyChannel = "postrider_outbox_rows"

var postgresSession = postgresdb.Session{Limits: postgresdb.Short, Settings: []string{
	// The statistics of a table that is nearly always empty mislead the planner when it is not.
	"enable_seqscan = off", "enable_bitmapscan = off", "jit = off",
	// At a stricter level our reads could make the platform's transactions fail. The second is for a pooler's sessions.
	"default_transaction_isolation = 'read committed'", "transaction_isolation = 'read committed'",
	// A delete that a crash undoes only makes the row a repeat.
	"synchronous_commit = off",
	"timezone = 'UTC'",
	// With this a statement fails where row-level security would silently hide rows from it.
	"row_security = off",
}}

type postgres struct{ connector *postgresdb.Connector }

func openPostgres(ctx context.Context, url string, log *slog.Logger) (*table, error) {
	connector, err := postgresdb.Open(ctx, postgresdb.Config{URL: url, Flag: urlFlag, Log: log})
	if err != nil {
		return nil, err
	}
	return &table{dialect: postgres{connector}, pool: connector.Pool(postgresSession, poolSize)}, nil
}

func (p postgres) close() { p.connector.Close() }

// text leaves a SQL_ASCII database's bytes alone, since one bad byte there would fail the whole statement.
func (postgres) text(column string) string {
	return "convert_to(" + column + ", CASE getdatabaseencoding() WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END)"
}

// instant goes through JSON, whose spelling does not depend on DateStyle.
func (postgres) instant(column string) string { return `to_json("` + column + `") #>> '{}'` }

func (postgres) age() string {
	return "(extract(epoch FROM clock_timestamp()) - extract(epoch FROM created_at))::float8"
}

func (postgres) stamp() string {
	return `concat(to_char(created_at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US'), ' ', nonce)`
}

func (postgres) byError() string { return "postrider_outbox" }

// ofKeys has IS TRUE so that the stamps are looked up in a hash table, whatever the statistics say.
func (p postgres) ofKeys(beginning string, keys []key) statement {
	ids := collect.Map(keys, func(k key) int64 { return k.id })
	stamps := collect.Map(keys, func(k key) string { return k.stamp })
	return statement{sql: beginning + " WHERE id = ANY($1) AND (" + p.stamp() + " IN (SELECT unnest($2::text[]))) IS TRUE", args: []any{ids, stamps}}
}

func (p postgres) selecting(columns string, keys []key) statement {
	return p.ofKeys("SELECT "+columns+" FROM postrider_outbox", keys)
}

func (p postgres) deleting(keys []key) statement {
	return p.ofKeys("DELETE FROM postrider_outbox", keys)
}

func (p postgres) refusing(reason string, keys []key) statement {
	s := p.ofKeys("UPDATE postrider_outbox SET error = $3", keys)
	s.args = append(s.args, reason)
	return s
}

// tryLock holds an advisory lock in a transaction that does nothing else, which works through any pooler.
// Its keys are "Post" in ASCII and the table's number, so it is none of the platform's.
func (postgres) tryLock(ctx context.Context, pool *sql.DB) (func(), error) {
	tx, err := pool.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	unlock := func() { _ = tx.Rollback() } // if this fails, the session has ended and the lock with it
	var taken bool
	err = tx.QueryRowContext(ctx, "SELECT pg_try_advisory_xact_lock(1349481332, 'postrider_outbox'::text::regclass::oid::int)").Scan(&taken)
	if err == nil && !taken {
		err = errLocked
	}
	if err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

func (p postgres) listen(ctx context.Context, wake func()) {
	if p.connector.Pooling() != postgresdb.TransactionPooling {
		p.connector.Listen(ctx, notifyChannel, wake)
	}
}

var postgresCures = map[string]string{
	"42P01": "run the SQL of `postrider outbox schema --dialect postgres` in that database, or name its schema with search_path in the URL",
	"42703": compareSchema,
	"42883": compareSchema,
	"42501": grantRights,
}

var errRowSecurity = &SetupError{
	Cause: "the table postrider_outbox has row-level security, which may hide rows from the relay",
	Cure:  "ALTER TABLE postrider_outbox DISABLE ROW LEVEL SECURITY, or give the URL's user BYPASSRLS",
}

func (postgres) explain(err error) error {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || postgresCures[failure.Code] == "" {
		return err
	}
	// Its code is that of a missing right, and its message is in the server's language.
	if failure.Routine == "check_enable_rls" {
		return errRowSecurity
	}
	return &SetupError{Cause: fmt.Sprintf("the table postrider_outbox cannot be used: %s", failure.Message), Cure: postgresCures[failure.Code]}
}
