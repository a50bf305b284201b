package testkit

import (
	"fmt"
	"net"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// PoolMode says for how long a client of PgBouncer keeps a connection to Postgres.
type PoolMode string

// The modes of PgBouncer.
const (
	SessionPooling     PoolMode = "session"
	TransactionPooling PoolMode = "transaction"
)

// PgBouncer is a pooler in front of a Postgres.
type PgBouncer struct {
	*Process
	// URL leads to the database through the pooler, in the clear and with the same password.
	URL string
}

const pgBouncerConfig = `[databases]
* = host=%s port=%s

[pgbouncer]
listen_addr = %s
listen_port = %s
unix_socket_dir =
auth_file = users.txt
auth_type = %s
server_tls_sslmode = prefer
pool_mode = %s
%s
`

// NewPgBouncer starts a pooler for a database's server. Its settings are stock, but for further
// lines of pgbouncer.ini, such as "default_pool_size = 2".
func NewPgBouncer(t testing.TB, databaseURL string, mode PoolMode, settings ...string) *PgBouncer {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		// Debian puts it where an ordinary user's PATH does not lead.
		program, err = exec.LookPath("/usr/sbin/pgbouncer")
	}
	if err != nil {
		Missing(t, "PgBouncer")
	}
	database, err := url.Parse(databaseURL)
	require.NoError(t, err)
	password, hasPassword := database.User.Password()
	method := "trust"
	if hasPassword {
		method = "scram-sha-256"
	}
	address, dir := FreeAddress(t), unprivilegedDir(t)
	host, port, _ := net.SplitHostPort(address)
	config := fmt.Sprintf(pgBouncerConfig, database.Hostname(), database.Port(), host, port, method, mode, strings.Join(settings, "\n"))
	writeUnprivileged(t, filepath.Join(dir, "pgbouncer.ini"), config)
	users := fmt.Sprintf("\"%s\" \"%s\"\n", database.User.Username(), strings.ReplaceAll(password, `"`, `""`))
	writeUnprivileged(t, filepath.Join(dir, "users.txt"), users)

	pooled := url.URL{Scheme: "postgres", User: database.User, Host: address, Path: database.Path, RawQuery: "sslmode=disable"}
	b := &PgBouncer{Process: otherCommand(t, program, "pgbouncer.ini"), URL: pooled.String()}
	b.Dir = dir
	b.unprivileged = true
	return b.Up()
}

// Up starts the pooler again after Kill, and waits until it leads to the database.
func (b *PgBouncer) Up() *PgBouncer {
	b.t.Helper()
	b.Start()
	b.await("PgBouncer to start", func() bool { return Exec(b.URL, "SELECT 1") == nil })
	return b
}
