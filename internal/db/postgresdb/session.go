package postgresdb

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// PoolWait is the longest wait for a free connection.
const PoolWait = 10 * time.Second

// Limits are a session's timeouts. The server enforces all but response, which is the longest of
// those on a statement, so that a healthy server always says what went wrong before we give up on it.
type Limits struct {
	lock, statement, response time.Duration
	// idle ends a transaction whose client has frozen or vanished, and so frees its locks.
	idle time.Duration
}

var (
	// Short is for a server's everyday work.
	Short = Limits{lock: 5 * time.Second, statement: 10 * time.Second, response: 15 * time.Second, idle: 10 * time.Second}
	// Long is for migrations and the like.
	Long = Limits{lock: time.Minute, statement: time.Hour, response: time.Hour + time.Minute, idle: 10 * time.Minute}
)

// Session says how a connection is set up.
type Session struct {
	Limits Limits
	// Schema is where tables are looked for and made. If it is empty, the server's search_path decides.
	Schema string
	// Settings are further assignments, such as "jit = off".
	Settings []string
	// Admit, unless nil, has the last word on each new connection.
	Admit func(context.Context, *pgx.Conn) error
}

// With these the server notices within a minute that a client's whole machine has gone, or that it has stopped reading.
var keepAlive = []string{"tcp_keepalives_idle = 20", "tcp_keepalives_interval = 10", "tcp_keepalives_count = 3", "tcp_user_timeout = 30000"}

func (s Session) assignments() []string {
	all := []string{
		fmt.Sprintf("lock_timeout = %d", s.Limits.lock.Milliseconds()),
		fmt.Sprintf("statement_timeout = %d", s.Limits.statement.Milliseconds()),
		fmt.Sprintf("idle_in_transaction_session_timeout = %d", s.Limits.idle.Milliseconds()),
	}
	if s.Schema != "" {
		all = append(all, "search_path = "+pgx.Identifier{s.Schema}.Sanitize())
	}
	return append(all, s.Settings...)
}

// forConnection is the SQL that sets a connection up for good.
func (s Session) forConnection() string {
	return "SET " + strings.Join(append(s.assignments(), keepAlive...), "; SET ")
}

// forTransaction is the SQL that sets up one transaction, and leaves nothing behind.
func (s Session) forTransaction() string {
	return "SET LOCAL " + strings.Join(s.assignments(), "; SET LOCAL ")
}
