package db

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/diagnosis"
)

const (
	oldestPostgres = 13
	maxClockSkew   = time.Second
	// processConnections is both pools, the listener and the watchdog.
	processConnections = postgresConnections + browseConnections + 2
)

// serverFacts is what Postgres says of itself, and what the connection shows.
type serverFacts struct {
	major    int
	readOnly bool
	// free is how many more connections this user may open.
	free int
	// ahead is how far our clock is ahead of the server's, at the least.
	ahead            time.Duration
	encrypted, local bool
}

const serverQuery = `SELECT current_setting('server_version_num')::int / 10000, current_setting('transaction_read_only')::boolean, clock_timestamp(),
LEAST(
	current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int
		- (SELECT count(*) FROM pg_stat_activity WHERE datid IS NOT NULL),
	(SELECT rolconnlimit - (SELECT count(*) FROM pg_stat_activity WHERE usename = session_user)
		FROM pg_roles WHERE rolname = session_user AND rolconnlimit >= 0 AND NOT rolsuper),
	(SELECT datconnlimit - (SELECT count(*) FROM pg_stat_activity WHERE datname = current_database())
		FROM pg_database WHERE datname = current_database() AND datconnlimit >= 0))`

// checkServer looks at Postgres itself. What keeps Postrider from working is the error.
func (d *DB) checkServer(ctx context.Context) ([]diagnosis.Finding, error) {
	facts, err := d.serverFacts(ctx)
	if err != nil {
		return nil, fmt.Errorf("asking the database about itself: %w", err)
	}
	server := fmt.Sprintf("Postgres %d at %s", facts.major, d.postgres.Address())
	findings := []diagnosis.Finding{d.tlsFinding(facts), d.headroomFinding(facts), d.poolerFinding(), clockFinding(facts.ahead)}
	switch {
	case facts.major < oldestPostgres:
		return findings, &postgresdb.SetupError{Cause: server + " is too old", Cure: fmt.Sprintf("upgrade it to %d or later", oldestPostgres)}
	case facts.readOnly:
		return findings, fmt.Errorf("%w: %s is a standby, or has default_transaction_read_only on", postgresdb.ErrReadOnly, server)
	default:
		return append([]diagnosis.Finding{fine(diagnosis.Database, server+" takes writes")}, findings...), nil
	}
}

func (d *DB) serverFacts(ctx context.Context) (serverFacts, error) {
	var facts serverFacts
	conn, err := d.writer.conns.Conn(ctx)
	if err != nil {
		return facts, err
	}
	defer conn.Close()
	var theirs time.Time
	before := d.Now()
	if err := conn.QueryRowContext(ctx, serverQuery).Scan(&facts.major, &facts.readOnly, &theirs, &facts.free); err != nil {
		return facts, err
	}
	// The server read its clock between our two readings, so a slow response is not taken for a wrong clock.
	facts.ahead = max(before.Sub(theirs), 0) + min(d.Now().Sub(theirs), 0)
	err = postgresdb.Raw(conn, func(raw *pgx.Conn) error {
		socket := raw.PgConn().Conn()
		_, facts.encrypted = socket.(*tls.Conn)
		remote, overTCP := socket.RemoteAddr().(*net.TCPAddr)
		facts.local = !overTCP || remote.IP.IsLoopback()
		return nil
	})
	return facts, err
}

func (d *DB) tlsFinding(facts serverFacts) diagnosis.Finding {
	switch {
	case facts.encrypted:
		return fine(diagnosis.Database, "connections use TLS")
	case facts.local:
		return fine(diagnosis.Database, "connections stay on this machine, without TLS")
	case d.postgres.WantsTLS():
		return warning(diagnosis.Database, "the database offers no TLS, so connections to it are in the clear",
			"turn TLS on there and use sslmode=verify-full, or accept this with sslmode=disable")
	default:
		return fine(diagnosis.Database, "connections are without TLS, as sslmode says")
	}
}

func (d *DB) headroomFinding(facts serverFacts) diagnosis.Finding {
	message := fmt.Sprintf("the database has room for %d more connections", max(facts.free, 0))
	if facts.free >= processConnections || d.postgres.Pooling() != postgresdb.Direct {
		return fine(diagnosis.Database, message)
	}
	return warning(diagnosis.Database, fmt.Sprintf("%s, and a process opens up to %d", message, processConnections),
		"raise max_connections or the CONNECTION LIMIT of the user or database, or use a pooler")
}

func (d *DB) poolerFinding() diagnosis.Finding {
	switch d.postgres.Pooling() {
	case postgresdb.SessionPooling:
		return fine(diagnosis.Pooler, "a pooler in session mode")
	case postgresdb.TransactionPooling:
		if d.config.ForTemporal {
			refusal := postgresdb.ErrNoSessions
			return diagnosis.Finding{Check: diagnosis.Pooler, Severity: diagnosis.Fault, Message: refusal.Cause, Fix: refusal.Cure}
		}
		return fine(diagnosis.Pooler, "a pooler in transaction mode, which serves api and worker but not the embedded Temporal")
	default:
		return fine(diagnosis.Pooler, "no pooler")
	}
}

func clockFinding(ahead time.Duration) diagnosis.Finding {
	if ahead.Abs() <= maxClockSkew {
		return fine(diagnosis.Clock, "this machine's clock agrees with the database's")
	}
	direction := "ahead of"
	if ahead < 0 {
		direction = "behind"
	}
	return warning(diagnosis.Clock, fmt.Sprintf("this machine's clock is %s %s the database's", ahead.Abs().Round(time.Second), direction),
		"run NTP on every machine: leases, retries and signatures depend on their clocks")
}
