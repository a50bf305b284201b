package store_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// feedReader follows the default organization's feed.
type feedReader struct {
	t     *testing.T
	store *store.Store
	query store.FeedQuery
}

func newFeedReader(t *testing.T, r *rig.Rig) *feedReader {
	query := store.FeedQuery{OrgID: r.Service.DefaultOrg(), Limit: 100, Wants: func(string) bool { return true }}
	return &feedReader{t: t, store: r.Store, query: query}
}

// tryCatchUp returns the data of the events up to the feed's end.
func (f *feedReader) tryCatchUp() ([]string, error) {
	var all []string
	for {
		page, err := f.store.ReadFeed(f.t.Context(), f.query)
		if err != nil {
			return all, err
		}
		for _, event := range page.Events {
			all = append(all, string(event.Data))
		}
		f.query.After = page.Next
		if !page.More {
			return all, nil
		}
	}
}

func (f *feedReader) catchUp() []string {
	f.t.Helper()
	all, err := f.tryCatchUp()
	require.NoError(f.t, err)
	return all
}

func (f *feedReader) hasNews() bool {
	f.t.Helper()
	news, err := f.store.FeedHasNews(f.t.Context(), f.query.OrgID, f.query.After)
	require.NoError(f.t, err)
	return news
}

// insertAsFirstRelease writes an event with only the columns of the first release, and a Seq made at a given time.
func insertAsFirstRelease(tx *gorm.DB, org, id uuid.UUID, at time.Time, data string) error {
	seq := uuid.New()
	first := models.FirstID(at)
	copy(seq[:6], first[:6])
	return tx.Exec(`INSERT INTO events (seq, id, org_id, type, source, entity_type, entity_id, occurred_at, ordering_key, filtered,
		hidden, test, batch_size, trace_parent, created_at, data) VALUES (?, ?, ?, ?, '', '', '', ?, '', '', false, false, 0, '', ?, ?)`,
		seq, id, org, testkit.EventType, at.UTC(), at.UTC(), []byte(data)).Error
}

func publishAsFirstRelease(t *testing.T, r *rig.Rig, at time.Time, data string) {
	t.Helper()
	require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error {
		return insertAsFirstRelease(tx, r.Service.DefaultOrg(), uuid.New(), at, data)
	}))
}

var errRolledBack = errors.New("rolled back")

// leaveOpen does write in a transaction of another process, which stays open until end commits it or rolls it back.
func leaveOpen(t *testing.T, r *rig.Rig, write func(tx *gorm.DB) error) (end func(outcome error)) {
	other := r.OpenAgain()
	written, outcomes, ended := make(chan error), make(chan error), make(chan error, 1)
	go func() {
		ended <- other.DB.Write(t.Context(), func(tx *gorm.DB) error {
			written <- write(tx)
			select {
			case outcome := <-outcomes:
				return outcome
			case <-t.Context().Done():
				return errRolledBack
			}
		})
	}()
	require.NoError(t, <-written)
	return func(outcome error) {
		outcomes <- outcome
		require.ErrorIs(t, <-ended, outcome)
	}
}

func onPostgres(t *testing.T) *rig.Rig {
	t.Parallel()
	return rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
}

func numbered(n int) []string {
	all := make([]string, n)
	for i := range all {
		all[i] = `{"i":` + strconv.Itoa(i) + `}`
	}
	return all
}

func TestTheFeedHasCommitsThatAreLateByMinutes(t *testing.T) {
	r := onPostgres(t)
	reader := newFeedReader(t, r)
	late := func(age time.Duration, data string) func(error) {
		return leaveOpen(t, r, func(tx *gorm.DB) error {
			return insertAsFirstRelease(tx, reader.query.OrgID, uuid.New(), time.Now().Add(-age), data)
		})
	}
	endFirst := late(10*time.Minute, `["begun before the feed"]`)
	r.Publish(`["a"]`)
	require.Equal(t, []string{`["a"]`}, reader.catchUp(), "an open transaction holds up no reader")

	endSecond := late(5*time.Minute, `["begun after"]`)
	endThird := late(time.Minute, `["never"]`)
	publishAsFirstRelease(t, r, time.Now().Add(time.Hour), `["from a fast clock"]`)
	require.Equal(t, []string{`["from a fast clock"]`}, reader.catchUp())
	r.Publish(`["b"]`)
	require.Equal(t, []string{`["b"]`}, reader.catchUp())

	endSecond(nil)
	require.True(t, reader.hasNews())
	require.Equal(t, []string{`["begun after"]`}, reader.catchUp())
	endThird(errRolledBack)
	endFirst(nil)
	require.Equal(t, []string{`["begun before the feed"]`}, reader.catchUp())
	require.Equal(t, []string{`["a"]`, `["from a fast clock"]`, `["b"]`, `["begun after"]`, `["begun before the feed"]`}, newFeedReader(t, r).catchUp())
}

func TestTheFeedHasAPublishThatBeganWhileThereWasNoFeed(t *testing.T) {
	r := onPostgres(t)
	reader := newFeedReader(t, r)
	// The publish reads the organization, and then waits for a transaction that has the same event id.
	id := uuid.New()
	endRival := leaveOpen(t, r, func(tx *gorm.DB) error { return insertAsFirstRelease(tx, reader.query.OrgID, id, time.Now(), `{}`) })
	published := make(chan error)
	other := r.OpenAgain()
	go func() {
		event := ingest.Event{Type: testkit.EventType, ID: models.RefTo(id), Data: []byte(`["late"]`)}
		_, err := other.Ingester.Publish(t.Context(), ingest.Request{Org: models.RefTo(reader.query.OrgID), Events: []ingest.Event{event}})
		published <- err
	}()
	testkit.Await(t, "the publish to wait", func() bool {
		const waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'transactionid'"
		n, err := testkit.Query[int](r.Options.DatabaseURL, waiting)
		return err == nil && n > 0
	})
	r.Publish(`["a"]`)
	require.Equal(t, []string{`["a"]`}, reader.catchUp())
	r.Skip(8 * time.Minute)
	require.Empty(t, reader.catchUp())

	endRival(errRolledBack)
	require.NoError(t, <-published)
	require.False(t, reader.hasNews(), "the event is not queued, and no sweep is due")
	r.Skip(61 * time.Second)
	require.True(t, reader.hasNews())
	require.Equal(t, []string{`["late"]`}, reader.catchUp())
}

func TestEveryReaderGetsEveryEventOnceAndInTheSameOrderHoweverCommitsInterleave(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		const writers, each, readers = 6, 40, 3
		org := r.Service.DefaultOrg()
		processes := []rig.Process{r.Process}
		if r.DB.OnPostgres() {
			processes = append(processes, r.OpenAgain(), r.OpenAgain())
		}
		var want []string
		var writing, reading sync.WaitGroup
		var written atomic.Int32
		for w := range writers {
			var own []string
			for i := range each {
				own = append(own, fmt.Sprintf("[%d,%d]", w, i))
			}
			want = append(want, own...)
			p := processes[w%len(processes)]
			writing.Go(func() {
				for _, data := range own {
					var err error
					if w%2 == 0 {
						events := []ingest.Event{{Type: testkit.EventType, Data: []byte(data)}}
						_, err = p.Ingester.Publish(t.Context(), ingest.Request{Org: models.RefTo(org), Events: events})
					} else {
						err = p.DB.Write(t.Context(), func(tx *gorm.DB) error {
							defer time.Sleep(rand.N(10 * time.Millisecond))
							return insertAsFirstRelease(tx, org, uuid.New(), time.Now().Add(rand.N(time.Hour)-time.Hour/2), data)
						})
					}
					assert.NoError(t, err)
					written.Add(1)
				}
			})
		}
		// The feed is opened in the middle of it.
		testkit.Await(t, "some events", func() bool { return written.Load() > each })
		got := make([][]string, readers)
		all := make([]*feedReader, readers)
		for i := range readers {
			all[i] = newFeedReader(t, r)
			all[i].store = processes[i%len(processes)].Store
			all[i].query.Limit = 1 + 7*i
			reading.Go(func() {
				for written.Load() < writers*each {
					found, err := all[i].tryCatchUp()
					assert.NoError(t, err)
					got[i] = append(got[i], found...)
				}
			})
		}
		writing.Wait()
		reading.Wait()
		r.Skip(time.Hour)
		for i := range readers {
			got[i] = append(got[i], all[i].catchUp()...)
			require.ElementsMatch(t, want, got[i])
			require.Equal(t, got[0], got[i])
		}
	})
}

func TestALongHistoryComesInOrderBeforeNewEvents(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		publishAsFirstRelease(t, r, time.Now().Add(-time.Hour), `["old"]`)
		want := []string{`["old"]`}
		for range 3 {
			r.PublishMany(800)
			want = append(want, numbered(800)...)
		}
		var indexed int64
		require.NoError(t, r.DB.Read(t.Context()).Table("events").Where("feed_position IS NULL OR feed_position > 0").Count(&indexed).Error)
		require.EqualValues(t, 1, indexed, "without a feed, publishing adds nothing to its indexes")

		reader := newFeedReader(t, r)
		_, err := r.Store.ReadFeed(t.Context(), reader.query)
		require.NoError(t, err)
		r.PublishMany(300)
		require.Equal(t, append(want, numbered(300)...), reader.catchUp())

		// A later sweep goes through all of it, in several steps.
		require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error {
			return errors.Join(insertAsFirstRelease(tx, reader.query.OrgID, uuid.New(), time.Now(), `["unqueued"]`),
				tx.Exec("UPDATE events SET feed_position = 0 WHERE feed_position IS NULL").Error)
		}))
		r.Skip(time.Hour)
		require.Equal(t, []string{`["unqueued"]`}, reader.catchUp())
		require.False(t, reader.hasNews())
	})
}

func TestAScheduledEventEntersTheFeedAtItsTimeAndOutlastsRetention(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		in := func(wait time.Duration) string {
			return `"deliver_at":"` + time.Now().Add(wait).Format(time.RFC3339) + `"`
		}
		reader := newFeedReader(t, r)
		r.Publish(`["before the feed"]`, in(48*time.Hour))
		r.Publish(`["now"]`, in(-time.Hour))
		require.Equal(t, []string{`["now"]`}, reader.catchUp())
		r.Publish(`["after"]`, in(24*time.Hour))
		r.Skip(time.Hour)
		require.Equal(t, 1, purgeBefore(t, r, r.Store.Now()))
		require.Empty(t, reader.catchUp())
		require.False(t, reader.hasNews())
		r.Skip(24 * time.Hour)
		require.Equal(t, []string{`["after"]`}, reader.catchUp())
		r.Skip(23*time.Hour - time.Minute)
		require.Empty(t, reader.catchUp())
		r.Skip(10 * time.Minute)
		require.True(t, reader.hasNews())
		require.Equal(t, []string{`["before the feed"]`}, reader.catchUp())
	})
}

func purgeBefore(t *testing.T, r *rig.Rig, cutoff time.Time) int {
	t.Helper()
	purged, err := r.Store.Purge(t.Context(), cutoff, uuid.Nil)
	require.NoError(t, err)
	return purged.Events
}

func TestACursorExpiresOnlyWhenRetentionTakesAnEventThatItHasNotPassed(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		old := time.Now().Add(-time.Hour)
		cutoff := old.Add(time.Minute)
		behind, current := newFeedReader(t, r), newFeedReader(t, r)
		r.Publish(`["kept"]`)
		behind.catchUp()
		publishAsFirstRelease(t, r, old, `["read by one"]`)
		current.catchUp()
		require.Equal(t, 1, purgeBefore(t, r, cutoff))
		_, err := behind.tryCatchUp()
		require.ErrorIs(t, err, store.ErrExpiredCursor)
		require.Empty(t, current.catchUp())

		publishAsFirstRelease(t, r, old, `["read by nobody"]`)
		require.Equal(t, 1, purgeBefore(t, r, cutoff))
		_, err = current.tryCatchUp()
		require.ErrorIs(t, err, store.ErrExpiredCursor)

		r.Publish(`["new"]`)
		fresh := newFeedReader(t, r)
		fresh.query.Limit = 1
		require.Equal(t, []string{`["kept"]`, `["new"]`}, fresh.catchUp(), "what went before it began is no loss of its own")
	})
}

func TestACursorGoesOnAfterAMoveFromSQLiteToPostgres(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	url := testkit.Database(t)
	reader := newFeedReader(t, r)
	r.Publish(`["read"]`)
	reader.catchUp()
	r.Publish(`["positioned"]`)
	newFeedReader(t, r).catchUp()
	r.Publish(`["queued"]`)

	database, err := db.Open(t.Context(), db.Config{URL: url})
	require.NoError(t, err)
	defer database.Close()
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(t, err)
	target, err := store.Open(t.Context(), database, keys)
	require.NoError(t, err)
	_, err = r.Store.CopyTo(t.Context(), target)
	require.NoError(t, err)

	moved := rig.New(t, rig.Options{DatabaseURL: url})
	reader.store = moved.Store
	require.Equal(t, []string{`["positioned"]`, `["queued"]`}, reader.catchUp())
	moved.Skip(time.Hour)
	require.Empty(t, reader.catchUp())
	moved.Publish(`["after the move"]`)
	require.Equal(t, []string{`["after the move"]`}, reader.catchUp(), "with no sweep due")
}
