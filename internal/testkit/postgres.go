package testkit

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// Postgres is a Postgres server of the tests' own.
type Postgres struct {
	bin, dir, address string
	config            postgresConfig
	running           *exec.Cmd
	// databases numbers the databases. A standby shares it, since it has its primary's.
	databases *atomic.Int32
}

// PostgresProgram returns the path of one of Postgres's programs, or skips the test.
func PostgresProgram(t testing.TB, name string) string {
	t.Helper()
	candidates, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if path, err := exec.LookPath("initdb"); err == nil {
		candidates = append(candidates, path)
	}
	if len(candidates) == 0 {
		Missing(t, "Postgres (initdb)")
	}
	initdb, err := filepath.EvalSymlinks(candidates[len(candidates)-1])
	require.NoError(t, err)
	return filepath.Join(filepath.Dir(initdb), name)
}

// NewPostgres starts a server with Postgres's default durability, for one test to stop and start.
func NewPostgres(t testing.TB, options ...PostgresOption) *Postgres {
	t.Helper()
	p := newPostgres(t, options...)
	t.Cleanup(p.Remove)
	return p
}

func newPostgres(t testing.TB, options ...PostgresOption) *Postgres {
	t.Helper()
	var config postgresConfig
	for _, option := range options {
		option(&config)
	}
	p := emptyPostgres(t, filepath.Dir(PostgresProgram(t, "initdb")), config)
	p.initialize(t)
	p.Start(t)
	return p
}

// emptyPostgres has an address and a data directory with nothing in it.
func emptyPostgres(t testing.TB, bin string, config postgresConfig) *Postgres {
	t.Helper()
	dir, err := os.MkdirTemp("", "postrider-postgres-")
	require.NoError(t, err)
	return &Postgres{bin: bin, dir: dir, address: FreeAddress(t), config: config, databases: new(atomic.Int32)}
}

// run runs one of Postgres's programs on the data directory, to its end.
func (p *Postgres) run(t testing.TB, name string, args ...string) {
	t.Helper()
	out, err := p.command(t, name, args...).CombinedOutput()
	require.NoError(t, err, "%s: %s", name, out)
}

func (p *Postgres) command(t testing.TB, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.bin, name), append([]string{"-D", p.dir}, args...)...)
	cmd.Dir = os.TempDir()
	// libpq looks for certificates in HOME, and gives up on TLS if it may not.
	cmd.Env = append(os.Environ(), "HOME="+p.dir)
	adopt(cmd)
	require.NoError(t, unprivileged(cmd, p.dir))
	return cmd
}

// Start returns when the server takes connections.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	host, port, _ := net.SplitHostPort(p.address)
	p.running = p.command(t, "postgres", append([]string{"-h", host, "-p", port, "-k", "", "-N", "400"}, p.config.args...)...)
	require.NoError(t, p.running.Start())
	Await(t, "Postgres to start", func() bool { return Exec(p.URL("postgres"), "SELECT 1") == nil })
}

// Stop ends every connection and waits for the server to exit.
func (p *Postgres) Stop() { p.end(os.Interrupt) }

// Kill ends the server and all its children at once, with no checkpoint and nothing more sent to a
// standby. The next Start recovers from the crash. A SIGKILL would leave children and shared memory behind.
func (p *Postgres) Kill() { p.end(syscall.SIGQUIT) }

func (p *Postgres) end(signal os.Signal) {
	if p.running != nil {
		_ = p.running.Process.Signal(signal)
		_ = p.running.Wait()
		p.running = nil
	}
}

// Remove kills the server and deletes its data, as the end of the test does.
func (p *Postgres) Remove() {
	p.Kill()
	_ = os.RemoveAll(p.dir)
}

// PID is the id of the server's first process.
func (p *Postgres) PID() int { return p.running.Process.Pid }

// Address is the host:port that the server listens on.
func (p *Postgres) Address() string { return p.address }

// URL returns the superuser's URL for a database.
func (p *Postgres) URL(database string) string {
	query := url.Values{"sslmode": {"disable"}}
	if p.config.tls {
		query = url.Values{"sslmode": {"verify-full"}, "sslrootcert": {p.config.caFile}}
	}
	address := url.URL{Scheme: "postgres", User: p.user(), Host: p.address, Path: database, RawQuery: query.Encode()}
	return address.String()
}

func (p *Postgres) user() *url.Userinfo {
	if p.config.password == "" {
		return url.User("postgres")
	}
	return url.UserPassword("postgres", p.config.password)
}

// ReadOnly makes the server refuse writes, on existing connections too, as a managed one does when its disk is full.
func (p *Postgres) ReadOnly(t testing.TB) {
	t.Helper()
	p.set(t, "default_transaction_read_only", "on")
}

// Writable undoes ReadOnly.
func (p *Postgres) Writable(t testing.TB) {
	t.Helper()
	p.set(t, "default_transaction_read_only", "off")
}

// set changes a parameter of the running server, and returns when that has taken effect.
func (p *Postgres) set(t testing.TB, name, value string) {
	t.Helper()
	require.NoError(t, Exec(p.URL("postgres"), fmt.Sprintf("ALTER SYSTEM SET %s = '%s'", name, value)))
	require.NoError(t, Exec(p.URL("postgres"), "SELECT pg_reload_conf()"))
	p.awaitTrue(t, name+" to change", fmt.Sprintf("SELECT current_setting('%s') = '%s'", name, value))
}

func (p *Postgres) awaitTrue(t testing.TB, what, sql string) {
	t.Helper()
	Await(t, what, func() bool {
		done, err := Query[bool](p.URL("postgres"), sql)
		require.NoError(t, err)
		return done
	})
}

// Database returns the URL of a new, empty database.
func (p *Postgres) Database(t testing.TB) string {
	t.Helper()
	name := fmt.Sprintf("test%d", p.databases.Add(1))
	require.NoError(t, Exec(p.URL("postgres"), "CREATE DATABASE "+name))
	return p.URL(name)
}

// Exec runs SQL on a connection of its own.
func Exec(url, sql string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
	return err
}

// Query returns the one value that SQL selects, on a connection of its own.
func Query[T any](url, sql string) (T, error) {
	var value T
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return value, err
	}
	defer conn.Close(ctx)
	// The simple protocol prepares no statement, so it works through any pooler.
	err = conn.QueryRow(ctx, sql, pgx.QueryExecModeSimpleProtocol).Scan(&value)
	return value, err
}

var shared struct {
	sync.Mutex
	postgres *Postgres
}

// Database returns the URL of a new, empty database on a server that the package's tests share.
func Database(t testing.TB) string {
	t.Helper()
	shared.Lock()
	defer shared.Unlock()
	if shared.postgres == nil {
		shared.postgres = newPostgres(t, WithSetting("fsync", "off"))
		onExit(shared.postgres.Remove)
	}
	return shared.postgres.Database(t)
}

// OnBothDatabases runs a test on SQLite, for which databaseURL is empty, and on Postgres.
func OnBothDatabases(t *testing.T, test func(t *testing.T, databaseURL string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, "")
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, Database(t))
	})
}
