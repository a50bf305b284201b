package db_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// diagnose returns the findings of one severity as text.
func diagnose(t *testing.T, config db.Config, severity diagnosis.Severity) string {
	var text strings.Builder
	for _, finding := range db.Diagnose(t.Context(), config) {
		if finding.Severity == severity {
			fmt.Fprintf(&text, "%s: %s; %s\n", finding.Check, finding.Message, finding.Fix)
		}
	}
	return text.String()
}

func TestADiagnosisChangesNothing(t *testing.T) {
	testkit.OnBothDatabases(t, func(t *testing.T, url string) {
		config := db.Config{URL: url, Schema: "hooks", SQLiteFile: filepath.Join(t.TempDir(), "test.db")}
		require.Empty(t, diagnose(t, config, diagnosis.Fault))
		require.Contains(t, diagnose(t, config, diagnosis.Warning), "start a server")
		require.NoFileExists(t, config.SQLiteFile)
		if url != "" {
			made, err := testkit.Query[bool](url, "SELECT to_regnamespace('hooks') IS NOT NULL")
			require.NoError(t, err)
			require.False(t, made)
		}

		open(t, config)
		require.Empty(t, diagnose(t, config, diagnosis.Fault))
		require.Empty(t, diagnose(t, config, diagnosis.Warning))
		require.Contains(t, diagnose(t, config, diagnosis.OK), "up to date")
	})
}

func TestTheStartAndTheDiagnosisNameTheSameFault(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	used := testkit.Database(t)
	open(t, db.Config{URL: used})
	require.NoError(t, testkit.Exec(url, "CREATE USER stranger; CREATE SCHEMA theirs; CREATE TABLE theirs.events (); REVOKE CREATE ON SCHEMA public FROM PUBLIC"))
	as := func(url, user string) string { return strings.Replace(url, "postgres@", user+":hunter2@", 1) }
	session := testkit.NewPgBouncer(t, url, testkit.SessionPooling).URL
	statement := testkit.NewPgBouncer(t, url, "statement").URL

	for words, config := range map[string]db.Config{
		"percent-encode":                     {URL: "postgres://u:1/hunter2@127.0.0.1:1/db"},
		"is not of the form":                 {URL: "postgres://u:hunter2%zz@127.0.0.1:1/db"},
		"sslmode is invalid":                 {URL: "host=127.0.0.1 port=1 password = hunter2 sslmode=sure"},
		"unable to read CA file":             {URL: as(url, "postgres") + "&sslrootcert=" + filepath.Join(t.TempDir(), "none.pem")},
		"turn TLS on":                        {URL: strings.Replace(url, "=disable", "=require", 1)},
		"create the database":                {URL: strings.Replace(url, "/test", "/absent", 1)},
		"correct its name":                   {URL: strings.Replace(session, "/test", "/absent", 1)},
		`role "nobody" does not exist`:       {URL: as(url, "nobody")},
		"take that parameter out":            {URL: url + "&pgbouncer=true"},
		"the pooler does not pass that on":   {URL: session + "&search_path=hooks"},
		"session or transaction mode":        {URL: statement},
		"lower-case":                         {URL: url, Schema: "Hooks; --"},
		"Postrider needs: events":            {URL: url, Schema: "theirs"},
		"no schema on the user's":            {URL: url + "&search_path=absent"},
		"GRANT CREATE ON DATABASE":           {URL: as(url, "stranger"), Schema: "hooks"},
		`GRANT USAGE, CREATE ON SCHEMA "pub`: {URL: as(url, "stranger")},
		"ON ALL TABLES IN SCHEMA":            {URL: as(used, "stranger")},
	} {
		config.Wait = true // and yet none of these is waited for
		config.Log = rig.Quiet
		found := diagnose(t, config, diagnosis.Fault)
		if !assert.Contains(t, found, words) {
			continue
		}
		_, err := db.Open(t.Context(), config)
		require.ErrorContains(t, err, words)
		require.NotContains(t, found+err.Error(), "hunter2")
	}
	require.Contains(t, diagnose(t, db.Config{URL: url + "&default_transaction_read_only=on"}, diagnosis.Fault), "name the primary")
	require.Contains(t, diagnose(t, db.Config{URL: testkit.URLAt(t, url, testkit.FreeAddress(t)), Wait: true}, diagnosis.Fault), "start Postgres")
}

func TestAWrongClockAndTooFewConnectionsAreWarnedOf(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	require.NoError(t, testkit.Exec(url, "CREATE USER few CONNECTION LIMIT 10; GRANT ALL ON SCHEMA public TO few"))
	config := db.Config{URL: strings.Replace(url, "postgres@", "few@", 1), Now: func() time.Time { return time.Now().Add(-time.Hour) }}
	_, log := open(t, config)
	for _, words := range []string{"behind the database's", "CONNECTION LIMIT"} {
		require.Contains(t, diagnose(t, config, diagnosis.Warning), words)
		require.Equal(t, 1, log.count(words))
	}
}

func TestAPoolersModeIsFoundOutAndItsListenersAreWoken(t *testing.T) {
	t.Parallel()
	for _, mode := range []testkit.PoolMode{testkit.SessionPooling, testkit.TransactionPooling} {
		config := db.Config{URL: testkit.NewPgBouncer(t, testkit.Database(t), mode).URL, Schema: "hooks"}
		require.Contains(t, diagnose(t, config, diagnosis.OK), "a pooler in "+string(mode)+" mode")
		rig.Concurrently(3, func(int) {
			migrated, err := db.Open(t.Context(), config)
			if assert.NoError(t, err) {
				assert.NoError(t, migrated.Close())
			}
		})

		d, _ := open(t, config)
		var timeout string
		readTimeout := func(tx *gorm.DB) *gorm.DB { return tx.Raw("SHOW lock_timeout").Find(&timeout) }
		for _, read := range []func() error{
			func() error { return readTimeout(d.Browse(t.Context())).Error },
			func() error { return d.ReadAll(t.Context(), readTimeout) },
			func() error { return d.Write(t.Context(), func(tx *gorm.DB) error { return readTimeout(tx).Error }) },
		} {
			timeout = ""
			require.NoError(t, read())
			require.Equal(t, "5s", timeout)
		}

		var wakes atomic.Int32
		go d.Listen(t.Context(), "test", func() { wakes.Add(1) })
		testkit.Await(t, "the listener", func() bool { return wakes.Load() > 0 })
		require.NoError(t, d.Write(t.Context(), func(tx *gorm.DB) error { return d.Notify(tx, "test") }))
		testkit.Await(t, "a wake-up", func() bool { return wakes.Load() > 1 })
	}
}

func TestInstallationsInTwoSchemasShareNothing(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	one, _ := open(t, db.Config{URL: url})
	two, _ := open(t, db.Config{URL: url, Schema: "two"})
	require.NoError(t, one.Write(t.Context(), func(tx *gorm.DB) error {
		require.NoError(t, tx.Exec("LOCK errands").Error)
		return write(two)
	}))

	var wakes atomic.Int32
	go two.Listen(t.Context(), "test", func() { wakes.Add(1) })
	testkit.Await(t, "the listener", func() bool { return wakes.Load() > 0 })
	listening, err := testkit.Query[string](url, "SELECT query FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'")
	require.NoError(t, err)
	require.Equal(t, "LISTEN test_two", listening)
	require.NoError(t, two.Write(t.Context(), func(tx *gorm.DB) error { return two.Notify(tx, "test") }))
	testkit.Await(t, "a wake-up", func() bool { return wakes.Load() > 1 })
}
