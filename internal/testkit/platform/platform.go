// Package platform stands for a platform in tests: a database of its own, with an outbox in it.
package platform

import (
	"database/sql"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver for OnPostgres
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/outbox"
)

// Password is that of Postrider's user.
const Password = "s3cret/pa@ss"

// Database is a platform's database.
type Database struct {
	// DB may do anything.
	DB      *sql.DB
	Dialect outbox.Dialect
	// URL is for --outbox-url. Its user has only the rights that the schema's comment grants.
	URL string
	// User is that user, as GRANT names it.
	User string

	t testing.TB
}

// OnPostgres makes an outbox in an empty database, given its superuser's URL.
func OnPostgres(t testing.TB, databaseURL string) *Database {
	t.Helper()
	pool, err := sql.Open("pgx", databaseURL)
	require.NoError(t, err)
	t.Cleanup(func() { _ = pool.Close() })
	address, err := url.Parse(databaseURL)
	require.NoError(t, err)
	user := "relay_" + strings.TrimPrefix(address.Path, "/")
	address.User = url.UserPassword(user, Password)
	d := &Database{DB: pool, Dialect: outbox.Postgres, URL: address.String(), User: user, t: t}
	d.Exec(fmt.Sprintf("CREATE USER %s PASSWORD '%s'", user, Password))
	d.Exec(fmt.Sprintf("ALTER USER %s SET default_transaction_isolation = serializable", user))
	d.Exec(fmt.Sprintf("ALTER USER %s SET datestyle = 'SQL, DMY'", user))
	d.CreateTable(false)
	return d
}

// OnMariaDB makes an outbox in a new database.
func OnMariaDB(t testing.TB, server *testkit.MariaDB) *Database {
	t.Helper()
	name := server.Database(t)
	address := url.URL{Scheme: "mysql", User: url.UserPassword("relay_"+name, Password), Host: server.Address(), Path: name}
	d := &Database{DB: server.Open(t, name), Dialect: outbox.MySQL, URL: address.String(), User: "relay_" + name, t: t}
	d.Exec(fmt.Sprintf("CREATE USER %s IDENTIFIED BY '%s'", d.User, Password))
	d.CreateTable(false)
	return d
}

// OnBothDialects runs a test in parallel with others, with an outbox in Postgres and with one in MariaDB.
func OnBothDialects(t *testing.T, test func(*testing.T, *Database)) {
	t.Helper()
	t.Parallel()
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, OnPostgres(t, testkit.Database(t)))
	})
	t.Run("mysql", func(t *testing.T) {
		t.Parallel()
		test(t, OnMariaDB(t, testkit.SharedMariaDB(t)))
	})
}

var grant = regexp.MustCompile(`GRANT .* TO `)

// CreateTable makes the table, in place of the one that is there.
func (d *Database) CreateTable(notify bool) {
	d.t.Helper()
	schema, err := relay.Schema(d.Dialect, notify)
	require.NoError(d.t, err)
	d.Exec("DROP TABLE IF EXISTS postrider_outbox")
	d.Exec(schema)
	d.Exec(grant.FindString(schema) + d.User)
}

// Exec runs a statement that must succeed.
func (d *Database) Exec(statement string) {
	d.t.Helper()
	_, err := d.DB.Exec(statement)
	require.NoError(d.t, err)
}

// Begin returns an open transaction that has inserted the events.
func (d *Database) Begin(events ...client.Event) *sql.Tx {
	d.t.Helper()
	tx, err := d.DB.BeginTx(d.t.Context(), nil)
	require.NoError(d.t, err)
	require.NoError(d.t, outbox.Insert(d.t.Context(), tx, d.Dialect, events...))
	return tx
}

// Commit inserts the events in one transaction.
func (d *Database) Commit(events ...client.Event) {
	d.t.Helper()
	require.NoError(d.t, d.Begin(events...).Commit())
}

// Count returns how many rows meet a condition.
func (d *Database) Count(condition string) int {
	d.t.Helper()
	var count int
	require.NoError(d.t, d.DB.QueryRow("SELECT count(*) FROM postrider_outbox WHERE "+condition).Scan(&count))
	return count
}

// AwaitDrained waits until no committed row waits.
func (d *Database) AwaitDrained() {
	d.t.Helper()
	testkit.Await(d.t, "the outbox to be drained", func() bool { return d.Count("error IS NULL") == 0 })
}
