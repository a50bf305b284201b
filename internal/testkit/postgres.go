package testkit

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// Postgres is a Postgres server of the tests' own.
type Postgres struct {
	bin, dir, address string
	options           []string
	running           *exec.Cmd
	databases         atomic.Int32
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
func NewPostgres(t testing.TB) *Postgres {
	t.Helper()
	p := newPostgres(t)
	t.Cleanup(p.remove)
	return p
}

func newPostgres(t testing.TB, options ...string) *Postgres {
	t.Helper()
	bin := filepath.Dir(PostgresProgram(t, "initdb"))
	dir, err := os.MkdirTemp("", "postrider-postgres-")
	require.NoError(t, err)
	p := &Postgres{bin: bin, dir: dir, address: FreeAddress(t), options: options}
	out, err := p.command(t, "initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync").CombinedOutput()
	require.NoError(t, err, "%s", out)
	p.Start(t)
	return p
}

func (p *Postgres) command(t testing.TB, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(p.bin, name), append([]string{"-D", p.dir}, args...)...)
	cmd.Dir = os.TempDir()
	adopt(cmd)
	require.NoError(t, unprivileged(cmd, p.dir))
	return cmd
}

// Start returns when the server takes connections.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	host, port, _ := net.SplitHostPort(p.address)
	p.running = p.command(t, "postgres", append([]string{"-h", host, "-p", port, "-k", "", "-N", "400"}, p.options...)...)
	require.NoError(t, p.running.Start())
	Await(t, "Postgres to start", func() bool { return Exec(p.URL("postgres"), "SELECT 1") == nil })
}

// Stop ends every connection and waits for the server to exit.
func (p *Postgres) Stop() {
	if p.running != nil {
		_ = p.running.Process.Signal(os.Interrupt)
		_ = p.running.Wait()
		p.running = nil
	}
}

// PID is the id of the server's first process.
func (p *Postgres) PID() int { return p.running.Process.Pid }

func (p *Postgres) remove() {
	p.Stop()
	_ = os.RemoveAll(p.dir)
}

// URL returns the superuser's URL for a database.
func (p *Postgres) URL(database string) string {
	return "postgres://postgres@" + p.address + "/" + database + "?sslmode=disable"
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
		shared.postgres = newPostgres(t, "-c", "fsync=off")
		onExit(shared.postgres.remove)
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
