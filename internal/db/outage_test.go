package db_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// journal is a log that a test can read.
type journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}

func (j *journal) count(words string) int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return strings.Count(j.text.String(), words)
}

func (j *journal) await(t *testing.T, words string) {
	t.Helper()
	testkit.Await(t, "the log to say "+words, func() bool { return j.count(words) > 0 })
}

func open(t *testing.T, config db.Config) (*db.DB, *journal) {
	t.Helper()
	log := &journal{}
	config.Log = slog.New(slog.NewTextHandler(log, nil))
	d, err := db.Open(t.Context(), config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, d.Close()) })
	return d, log
}

// write has no deadline of its own.
func write(d *db.DB) error {
	return d.WritePipelined(context.Background(), db.Durable, func(tx *gorm.DB) error { return tx.Exec("DELETE FROM errands").Error })
}

// fillPool leaves several idle connections in the pool.
func fillPool(t *testing.T, d *db.DB) {
	const connections = 6
	var all sync.WaitGroup
	all.Add(connections)
	rig.Concurrently(connections, func(int) {
		assert.NoError(t, d.Write(t.Context(), func(*gorm.DB) error {
			all.Done()
			all.Wait()
			return nil
		}))
	})
}

// together runs tests that mostly wait all at once, however few cores there are.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}

func TestOutages(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"silent connections all leave the pool at once": silentConnections,
		"a black hole fails every call":                 blackHole,
		"one silent connection is dropped":              oneSilentConnection,
		"the promoted one of two hosts is followed":     twoHosts,
		"read-only sessions end with the outage":        readOnly,
		"locks and statements time out":                 timeouts,
		"the wait for a connection ends":                poolWait,
		"a frozen transaction loses its locks":          frozenTransaction,
	})
}

func silentConnections(t *testing.T) {
	relay, url := testkit.RelayDatabase(t, testkit.Database(t))
	d, log := open(t, db.Config{URL: url})
	var wakes atomic.Int32
	go d.Listen(t.Context(), "test", func() { wakes.Add(1) })
	testkit.Await(t, "the listener", func() bool { return wakes.Load() == 1 })
	fillPool(t, d)

	relay.Silence()
	if err := write(d); err != nil {
		require.True(t, db.Unavailable(err), err)
	}
	log.await(t, "available again")
	fillPool(t, d)
	require.Equal(t, 1, log.count("does not respond"))
	testkit.Await(t, "the listener to reconnect", func() bool { return wakes.Load() == 2 })
	require.NoError(t, d.Write(t.Context(), func(tx *gorm.DB) error { return d.Notify(tx, "test") }))
	testkit.Await(t, "a notification", func() bool { return wakes.Load() == 3 })
}

func blackHole(t *testing.T) {
	relay, url := testkit.RelayDatabase(t, testkit.Database(t))
	d, log := open(t, db.Config{URL: url})
	relay.BlackHole()
	rig.Concurrently(40, func(int) {
		err := d.Browse(context.Background()).Exec("SELECT 1").Error
		assert.True(t, db.Unavailable(err), err)
	})
	log.await(t, "does not respond")
	require.Error(t, d.Ping(t.Context()))
	relay.Restore()
	log.await(t, "available again")
	require.NoError(t, write(d))
	require.Equal(t, 1, log.count("level=ERROR"))
}

func oneSilentConnection(t *testing.T) {
	d, _ := open(t, db.Config{URL: testkit.Database(t)})
	err := d.Write(context.Background(), func(tx *gorm.DB) error {
		tx.Exec("SET LOCAL statement_timeout = 0")
		return tx.Exec("SELECT pg_sleep(600)").Error
	})
	require.True(t, db.Unavailable(err), err)
	require.NoError(t, write(d))
}

func twoHosts(t *testing.T) {
	primary := testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"))
	url := primary.Database(t)
	standby := primary.Standby(t, testkit.Synchronous)
	relay := testkit.NewRelay(t, primary.Address())
	d, _ := open(t, db.Config{URL: testkit.URLAt(t, url, standby.Address(), relay.Address())})
	require.NoError(t, write(d), "the standby is passed over, though it comes first")

	relay.BlackHole()
	primary.Kill()
	standby.Promote(t)
	testkit.Await(t, "a write", func() bool { return write(d) == nil })
	require.Equal(t, standby.Address(), d.Postgres().Address())
}

func readOnly(t *testing.T) {
	url := testkit.Database(t)
	d, log := open(t, db.Config{URL: url})
	alter := func(setting string) {
		require.NoError(t, testkit.Exec(url+"&default_transaction_read_only=off",
			"DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET default_transaction_read_only = "+setting+"', current_database()); END $$"))
	}
	// Only new sessions get the setting, and they keep it.
	alter("on")
	fillPool(t, d)
	log.await(t, "read-only")
	require.ErrorIs(t, d.Ping(t.Context()), postgresdb.ErrReadOnly)
	require.True(t, db.Unavailable(write(d)))
	fillPool(t, d)

	alter("off")
	log.await(t, "available again")
	require.NoError(t, d.Ping(t.Context()))
	rig.Concurrently(12, func(int) { assert.NoError(t, write(d)) })
}

func timeouts(t *testing.T) {
	url := testkit.Database(t)
	d, _ := open(t, db.Config{URL: url})
	job, _ := open(t, db.Config{URL: url, LongJob: true})
	require.NoError(t, job.Write(t.Context(), func(tx *gorm.DB) error {
		require.NoError(t, tx.Exec("LOCK errands").Error)
		var calls sync.WaitGroup
		calls.Go(func() {
			err := write(d)
			assert.True(t, postgresdb.HasCode(err, "55P03") && db.Unavailable(err), err)
		})
		calls.Go(func() {
			err := d.Read(context.Background()).Exec("SELECT pg_sleep(600)").Error
			assert.True(t, postgresdb.HasCode(err, "57014") && db.Unavailable(err), err)
		})
		calls.Go(func() {
			assert.NoError(t, job.Read(t.Context()).Exec("SELECT pg_sleep(16)").Error, "a long job is exempt")
		})
		calls.Wait()
		return nil
	}))
}

func poolWait(t *testing.T) {
	d, _ := open(t, db.Config{SQLiteFile: t.TempDir() + "/test.db"})
	require.NoError(t, d.Write(t.Context(), func(*gorm.DB) error {
		err := write(d)
		require.ErrorContains(t, err, "waiting for a connection")
		require.True(t, db.Unavailable(err))
		return nil
	}))
	require.NoError(t, write(d))
}

func frozenTransaction(t *testing.T) {
	d, _ := open(t, db.Config{URL: testkit.Database(t)})
	err := d.Write(t.Context(), func(tx *gorm.DB) error {
		require.NoError(t, tx.Exec("LOCK errands").Error)
		testkit.Await(t, "the lock to end", func() bool { return write(d) == nil })
		return nil
	})
	require.True(t, db.Unavailable(err), err)
}

func TestAMissingSynchronousStandbyFailsThePing(t *testing.T) {
	t.Parallel()
	primary := testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"))
	config := db.Config{URL: primary.Database(t)}
	d, _ := open(t, config)
	standby := primary.Standby(t, testkit.Synchronous)
	require.NoError(t, d.Ping(t.Context()))

	standby.Stop()
	committed := make(chan error, 1)
	go func() {
		committed <- testkit.Exec(config.URL, "INSERT INTO errands VALUES (gen_random_uuid(), gen_random_uuid())")
	}()
	testkit.Await(t, "the ping to fail", func() bool { return errors.Is(d.Ping(t.Context()), db.ErrNoStandby) })
	require.Contains(t, fmt.Sprint(db.Diagnose(t.Context(), config)), "synchronous_standby_names")

	standby.Start(t)
	require.NoError(t, <-committed)
	require.NoError(t, d.Ping(t.Context()))
}
