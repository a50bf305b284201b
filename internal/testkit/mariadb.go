package testkit

import (
	"database/sql"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	_ "github.com/go-sql-driver/mysql" // the driver for Open
	"github.com/stretchr/testify/require"
)

// MariaDB is a MariaDB server of the tests' own. Its root has no password.
type MariaDB struct {
	dir, address string
	args         []string
	running      *exec.Cmd
	databases    atomic.Int32
}

// NewMariaDB starts a server, for one test to kill and start. args are further options of mariadbd.
func NewMariaDB(t testing.TB, args ...string) *MariaDB {
	t.Helper()
	m := newMariaDB(t, args...)
	t.Cleanup(m.remove)
	return m
}

// NewMariaDBWithTLS is NewMariaDB for a server that offers TLS. It also returns the PEM file of its authority.
func NewMariaDBWithTLS(t testing.TB) (server *MariaDB, caFile string) {
	t.Helper()
	certFile, keyFile := SelfSigned(t)
	dir := unprivilegedDir(t)
	var args []string
	for option, source := range map[string]string{"ssl-cert": certFile, "ssl-key": keyFile} {
		pem, err := os.ReadFile(source)
		require.NoError(t, err)
		writeUnprivileged(t, filepath.Join(dir, option), string(pem))
		args = append(args, "--"+option+"="+filepath.Join(dir, option))
	}
	return NewMariaDB(t, args...), certFile
}

var sharedMariaDB struct {
	sync.Mutex
	server *MariaDB
}

// SharedMariaDB returns a server that the package's tests share. Its defaults are ones that a client must not rely on.
func SharedMariaDB(t testing.TB) *MariaDB {
	t.Helper()
	sharedMariaDB.Lock()
	defer sharedMariaDB.Unlock()
	if sharedMariaDB.server == nil {
		sharedMariaDB.server = newMariaDB(t, "--innodb-flush-log-at-trx-commit=0", "--character-set-server=latin1",
			"--default-time-zone=+09:00", "--autocommit=0", "--transaction-isolation=SERIALIZABLE")
		onExit(sharedMariaDB.server.remove)
	}
	return sharedMariaDB.server
}

func mariaDBProgram(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "MariaDB ("+name+")")
	return ""
}

func newMariaDB(t testing.TB, args ...string) *MariaDB {
	t.Helper()
	install := mariaDBProgram(t, "mariadb-install-db")
	dir, err := os.MkdirTemp("", "postrider-mariadb-")
	require.NoError(t, err)
	m := &MariaDB{dir: dir, address: FreeAddress(t), args: args}
	out, err := m.command(t, install, "--auth-root-authentication-method=normal", "--skip-test-db").CombinedOutput()
	require.NoError(t, err, "mariadb-install-db: %s", out)
	m.Start(t)
	return m
}

func (m *MariaDB) command(t testing.TB, program string, args ...string) *exec.Cmd {
	// Servers that share a folder for temporary files delete each other's when they start.
	own := []string{"--no-defaults", "--datadir=" + filepath.Join(m.dir, "data"), "--tmpdir=" + m.dir, "--skip-name-resolve", "--innodb-log-file-size=16M"}
	cmd := exec.Command(program, append(own, args...)...)
	cmd.Dir = m.dir
	adopt(cmd)
	require.NoError(t, unprivileged(cmd, m.dir))
	return cmd
}

// Start returns when the server takes connections.
func (m *MariaDB) Start(t testing.TB) {
	t.Helper()
	host, port, _ := net.SplitHostPort(m.address)
	args := append([]string{"--bind-address=" + host, "--port=" + port, "--socket=" + m.Socket(), "--max-connections=400"}, m.args...)
	m.running = m.command(t, mariaDBProgram(t, "mariadbd"), args...)
	require.NoError(t, m.running.Start())
	root := m.Open(t, "")
	Await(t, "MariaDB to start", func() bool { return root.Ping() == nil })
}

// Kill ends the server at once. The next Start recovers from the crash.
func (m *MariaDB) Kill() {
	if m.running != nil {
		_ = m.running.Process.Kill()
		_ = m.running.Wait()
		m.running = nil
	}
}

func (m *MariaDB) remove() {
	m.Kill()
	_ = os.RemoveAll(m.dir)
}

// Address is the host:port that the server listens on.
func (m *MariaDB) Address() string { return m.address }

// Socket is the path of its Unix socket.
func (m *MariaDB) Socket() string { return filepath.Join(m.dir, "socket") }

// Open returns root's pool for a database, with MariaDB's usual settings. It lasts as long as the test.
func (m *MariaDB) Open(t testing.TB, database string) *sql.DB {
	t.Helper()
	pool, err := sql.Open("mysql", "root@tcp("+m.address+")/"+database+"?autocommit=1&tx_isolation='REPEATABLE-READ'&charset=utf8mb4")
	require.NoError(t, err)
	t.Cleanup(func() { _ = pool.Close() })
	return pool
}

// Database returns the name of a new, empty database.
func (m *MariaDB) Database(t testing.TB) string {
	t.Helper()
	name := fmt.Sprintf("test%d", m.databases.Add(1))
	_, err := m.Open(t, "").Exec("CREATE DATABASE " + name)
	require.NoError(t, err)
	return name
}
