package relay

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

// mysqlLifetime makes connections follow a failover, also when the old server stays up. It is within wait_timeout.
const mysqlLifetime = 8 * time.Second

var mysqlSession = []string{
	// At this level InnoDB locks no gaps between rows, where the platform's inserts would have to wait.
	"SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
	"SET NAMES utf8mb4",
	"SET time_zone = '+00:00'",
	"SET autocommit = 1, innodb_lock_wait_timeout = 5, lock_wait_timeout = 5, wait_timeout = 10, net_write_timeout = 10",
}

type mySQL struct{}

func openMySQL(ctx context.Context, config *mysql.Config) (*table, error) {
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", urlFlag, err)
	}
	pool := sql.OpenDB(sessionConnector{connector})
	pool.SetMaxOpenConns(poolSize)
	pool.SetMaxIdleConns(poolSize)
	pool.SetConnMaxLifetime(mysqlLifetime)
	t := &table{dialect: mySQL{}, pool: pool}
	if err := checkEngine(ctx, pool); err != nil {
		t.close()
		return nil, explainMySQLLogin(err)
	}
	return t, nil
}

// checkEngine refuses a table whose rows a rollback would leave behind. A missing one is found later.
func checkEngine(ctx context.Context, pool *sql.DB) error {
	const others = `SELECT count(*) FROM information_schema.tables
		WHERE table_schema = database() AND table_name = 'postrider_outbox' AND engine <> 'InnoDB'`
	var count int
	if err := pool.QueryRowContext(ctx, others).Scan(&count); err != nil {
		return fmt.Errorf("connecting to %s: %w", urlFlag, err)
	}
	if count > 0 {
		return &SetupError{Cause: "the table postrider_outbox is not InnoDB's, so it may keep rows that were rolled back", Cure: "ALTER TABLE postrider_outbox ENGINE = InnoDB"}
	}
	return nil
}

// sessionConnector sets each connection up, whatever the server's defaults are.
type sessionConnector struct{ driver.Connector }

func (c sessionConnector) Connect(ctx context.Context) (driver.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, mysqlConnectTimeout)
	defer cancel()
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	for _, setting := range mysqlSession {
		if _, err := conn.(driver.ExecerContext).ExecContext(ctx, setting, nil); err != nil {
			_ = conn.Close() // the first error says more
			return nil, fmt.Errorf("setting up a connection: %w", err)
		}
	}
	return conn, nil
}

func (mySQL) close()                         {}
func (mySQL) listen(context.Context, func()) {}

func (mySQL) text(column string) string    { return "`" + column + "`" }
func (mySQL) instant(column string) string { return "`" + column + "`" }
func (mySQL) age() string {
	return "timestampdiff(MICROSECOND, created_at, utc_timestamp(6)) / 1000000"
}

// stamp is bytes, so that neither a collation nor a character set has a say in matching it.
func (mySQL) stamp() string {
	return "concat(cast(coalesce(date_format(created_at, '%Y-%m-%dT%H:%i:%s.%f'), '') AS BINARY), ' ', cast(coalesce(nonce, '') AS BINARY))"
}

// byError rules out the primary key, along which each poll would read every refused row.
func (mySQL) byError() string { return "postrider_outbox FORCE INDEX (postrider_outbox_waiting)" }

// byPrimaryKey rules out a scan, which would wait for the rows of the platform's open transactions.
const byPrimaryKey = "postrider_outbox FORCE INDEX (PRIMARY)"

func (m mySQL) ofKeys(beginning statement, keys []key) statement {
	list := "(?" + strings.Repeat(",?", len(keys)-1) + ")"
	s := statement{sql: beginning.sql + " WHERE id IN " + list + " AND " + m.stamp() + " IN " + list, args: beginning.args}
	for _, k := range keys {
		s.args = append(s.args, k.id)
	}
	for _, k := range keys {
		s.args = append(s.args, []byte(k.stamp))
	}
	return s
}

func (m mySQL) selecting(columns string, keys []key) statement {
	return m.ofKeys(statement{sql: "SELECT " + columns + " FROM " + byPrimaryKey}, keys)
}

func (m mySQL) deleting(keys []key) statement {
	return m.ofKeys(statement{sql: "DELETE postrider_outbox FROM " + byPrimaryKey}, keys)
}

func (m mySQL) refusing(reason string, keys []key) statement {
	return m.ofKeys(statement{sql: "UPDATE " + byPrimaryKey + " SET error = ?", args: []any{reason}}, keys)
}

// mysqlLock is a name for the whole server, of at most 64 characters.
const mysqlLock = "left(concat('postrider_outbox.', database()), 64)"

// tryLock holds a named lock on a connection that does nothing else.
func (mySQL) tryLock(ctx context.Context, pool *sql.DB) (func(), error) {
	conn, err := pool.Conn(ctx)
	if err != nil {
		return nil, err
	}
	var taken bool
	err = conn.QueryRowContext(ctx, "SELECT get_lock("+mysqlLock+", 0)").Scan(&taken)
	if err == nil && !taken {
		err = errLocked
	}
	if err != nil {
		_ = conn.Close() // it only returns to the pool
		return nil, err
	}
	return func() {
		if _, err := conn.ExecContext(ctx, "DO release_lock("+mysqlLock+")"); err != nil {
			_ = conn.Raw(func(any) error { return driver.ErrBadConn }) // ending the session frees the lock too
		}
		_ = conn.Close()
	}, nil
}

var mysqlCures = map[uint16]string{
	1146: "run the SQL of `postrider outbox schema --dialect mysql` in that database",
	1054: compareSchema,
	1176: compareSchema,
	1142: grantRights,
	1143: grantRights,
}

func (mySQL) explain(err error) error {
	failure, ok := errors.AsType[*mysql.MySQLError](err)
	if !ok || mysqlCures[failure.Number] == "" {
		return err
	}
	return &SetupError{Cause: "the table postrider_outbox cannot be used: " + failure.Message, Cure: mysqlCures[failure.Number]}
}
