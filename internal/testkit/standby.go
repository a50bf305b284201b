package testkit

import (
	"fmt"
	"net"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"
)

// Replication says whether a primary's commits wait for a standby.
type Replication int

const (
	// Asynchronous commits do not wait, so a failover can lose the last ones.
	Asynchronous Replication = iota
	// Synchronous commits wait, so a failover loses none that was acknowledged. They hang while the standby is down.
	Synchronous
)

// Standby starts a streaming standby of the server, and returns when it has all that was committed so far.
func (p *Postgres) Standby(t testing.TB, replication Replication) *Postgres {
	t.Helper()
	standby := emptyPostgres(t, p.bin, p.config)
	t.Cleanup(standby.Remove)
	standby.databases = p.databases
	_, port, _ := net.SplitHostPort(standby.address)
	name := "standby" + port

	// Under load, a checkpoint could else remove the log between the backup's end and the start of streaming.
	p.set(t, "wal_keep_size", "256MB")
	// The standby's user may not be able to read the authority's file, so it does not verify.
	source := url.URL{Scheme: "postgres", User: p.user(), Host: p.address, RawQuery: "application_name=" + name}
	standby.run(t, "pg_basebackup", "--dbname", source.String(), "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest")
	standby.Start(t)

	state := "async"
	if replication == Synchronous {
		state = "sync"
		p.set(t, "synchronous_standby_names", name)
		// Commits begin to wait once the checkpointer has read the setting, which it does before a checkpoint.
		require.NoError(t, Exec(p.URL("postgres"), "CHECKPOINT"))
	}
	position, err := Query[string](p.URL("postgres"), "SELECT pg_current_wal_flush_lsn()::text")
	require.NoError(t, err)
	p.awaitTrue(t, "the standby to catch up", fmt.Sprintf(`SELECT count(*) > 0 FROM pg_stat_replication
		WHERE application_name = '%s' AND state = 'streaming' AND sync_state = '%s' AND replay_lsn >= '%s'`, name, state, position))
	return standby
}

// Promote makes a standby a primary, and returns when it takes writes.
func (p *Postgres) Promote(t testing.TB) {
	t.Helper()
	// It may have copied the name of a synchronous standby, which it would wait for in vain.
	p.set(t, "synchronous_standby_names", "")
	require.NoError(t, Exec(p.URL("postgres"), "SELECT pg_promote(wait => false)"))
	p.awaitTrue(t, "the standby to be promoted", "SELECT NOT pg_is_in_recovery()")
}
