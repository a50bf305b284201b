package testkit

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

func TestSynchronousStandbysKeepEveryCommitOverTwoFailovers(t *testing.T) {
	t.Parallel()
	primary := NewPostgres(t, WithTLS(), WithPassword("p@ss word"), WithSetting("fsync", "off"))
	database := primary.Database(t)
	require.NoError(t, Exec(database, "CREATE TABLE commits (n int)"))
	for want := 1; want <= 2; want++ {
		standby := primary.Standby(t, Synchronous)
		either := URLAt(t, database, primary.Address(), standby.Address()) + "&target_session_attrs=read-write"
		require.NoError(t, Exec(either, "INSERT INTO commits VALUES (1)"))
		primary.Kill()
		require.Error(t, Exec(either, "SELECT 1"))
		standby.Promote(t)
		count, err := Query[int](either, "SELECT count(*) FROM commits")
		require.NoError(t, err)
		require.Equal(t, want, count)
		primary = standby
	}
	require.NoError(t, Exec(primary.Database(t), "CREATE TABLE alone (n int)"))
}

func TestPostgresRefusesWhatItIsToldTo(t *testing.T) {
	t.Parallel()
	postgres := NewPostgres(t, WithTLS(), WithPassword("sesame"))
	database := postgres.Database(t)
	require.ErrorContains(t, Exec(strings.Replace(database, "sesame", "wrong", 1), "SELECT 1"), "password authentication failed")
	require.ErrorContains(t, Exec(strings.Replace(database, "verify-full", "disable", 1), "SELECT 1"), "pg_hba.conf")
	require.NoError(t, Exec(NewPgBouncer(t, database, SessionPooling).URL, "SELECT 1"))

	postgres.ReadOnly(t)
	require.ErrorContains(t, Exec(database, "CREATE TABLE kept (n int)"), "read-only")
	postgres.Writable(t)
	require.NoError(t, Exec(database, "CREATE TABLE kept (n int)"))

	postgres.Kill()
	postgres.Start(t)
	require.NoError(t, Exec(postgres.Standby(t, Asynchronous).URL("test1"), "SELECT * FROM kept"))
}

func TestPgBouncerSharesAConnectionOnlyInTransactionMode(t *testing.T) {
	t.Parallel()
	database := NewPostgres(t).Database(t)
	sharesSettings := func(pooler *PgBouncer) bool {
		first, err := pgx.Connect(t.Context(), pooler.URL)
		require.NoError(t, err)
		defer first.Close(t.Context())
		_, err = first.Exec(t.Context(), "SET enable_seqscan = off")
		require.NoError(t, err)
		seen, err := Query[string](pooler.URL, "SHOW enable_seqscan")
		require.NoError(t, err)
		return seen == "off"
	}
	require.False(t, sharesSettings(NewPgBouncer(t, database, SessionPooling)))
	require.True(t, sharesSettings(NewPgBouncer(t, database, TransactionPooling, "default_pool_size = 1")))
}
