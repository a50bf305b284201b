package store_test

import (
	"fmt"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// nowhere is an endpoint's URL in tests that send nothing.
const nowhere = "http://127.0.0.1:1/"

func together(n int, do func(i int)) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { do(i) })
	}
	all.Wait()
}

// second opens the same database as another process would.
func second(t *testing.T, r *rig.Rig, keys ...string) (*store.Store, error) {
	config := r.StoreConfig
	if len(keys) > 0 {
		var err error
		config.Keys, err = store.NewKeyring(keys[0], keys[1:]...)
		require.NoError(t, err)
	}
	s, err := store.Open(t.Context(), config)
	if err == nil {
		t.Cleanup(func() { require.NoError(t, s.Close()) })
	}
	return s, err
}

func TestSeveralProcessesMayMigrateAtOnce(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	together(4, func(int) {
		s, err := store.Open(t.Context(), store.Config{DatabaseURL: database})
		if assert.NoError(t, err) {
			_, err = s.DefaultOrganization(t.Context())
			assert.NoError(t, err)
			assert.NoError(t, s.Close())
		}
	})
}

func TestADatabaseOfANewerReleaseIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	require.NoError(t, testkit.Exec(r.StoreConfig.DatabaseURL, "INSERT INTO postrider_migrations (version_id, is_applied) VALUES (999, true)"))
	_, err := second(t, r)
	require.ErrorContains(t, err, "format version 999")
}

func TestAPathWithOddCharactersIsOneFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	r := rig.New(t, rig.Options{SQLiteFile: filepath.Join(dir, "a b?c#d%20.db")})
	r.Register(nowhere)
	files, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	require.Len(t, files, 3, "the file, its log and its index")
}

func TestKeysAreCheckedAndCanBeRotated(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		newKey := store.NewKey()
		_, err := second(t, r, newKey)
		require.ErrorContains(t, err, "POSTRIDER_ENCRYPTION_KEY is the wrong key", "even with no endpoint yet")

		endpoint := r.Register(nowhere, `"headers":{"X-Key":"v"}`)
		both, err := second(t, r, newKey, testkit.EncryptionKey)
		require.NoError(t, err)
		changed, err := both.Reseal(t.Context())
		require.NoError(t, err)
		require.Equal(t, 1, changed)

		_, err = second(t, r, testkit.EncryptionKey)
		require.Error(t, err)
		rotated, err := second(t, r, newKey)
		require.NoError(t, err)
		stored, err := rotated.Endpoint(t.Context(), store.Scope{OrgID: r.Service.DefaultOrg()}, uuid.MustParse(endpoint.ID))
		require.NoError(t, err)
		require.Equal(t, models.Credentials{Secrets: []models.Secret{{Value: endpoint.Secret}}, Headers: map[string]string{"X-Key": "v"}}, stored.Credentials)
	})
}

func TestTwoProcessesStoreTheSameEventOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		other, err := second(t, r)
		require.NoError(t, err)
		for range 10 {
			id := uuid.New()
			together(4, func(i int) {
				event := &models.Event{Seq: models.NewID(), ID: id, OrgID: r.Service.DefaultOrg(), Data: []byte("{}")}
				_, err := []*store.Store{r.Store, other}[i%2].Publish(t.Context(), store.Publication{Event: event})
				assert.NoError(t, err)
			})
		}
		require.Len(t, r.All("events?"), 10)
	})
}

func TestOneBadPublishDoesNotFailThoseThatShareItsCommit(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		together(40, func(i int) {
			seq := models.NewID()
			event := &models.Event{Seq: seq, ID: seq, OrgID: r.Service.DefaultOrg(), Data: []byte("{}")}
			if i%10 == 0 {
				event.OrgID = uuid.New()
			}
			_, err := r.Store.Publish(t.Context(), store.Publication{Event: event})
			assert.Equal(t, i%10 == 0, err != nil, "%v", err)
		})
		require.Len(t, r.All("events?"), 36)
	})
}

func TestRecordingAnAttemptTwiceCountsItOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere)
		d := r.Delivery(r.Publish(`{}`))
		outcome := store.Outcome{Next: new(time.Now().Add(time.Hour)), Attempt: models.Attempt{
			ID: models.NewID(), DeliveryID: d.ID, EndpointID: d.EndpointID, Key: models.ScheduledKey(0), AttemptedAt: time.Now(),
		}}
		together(5, func(int) {
			_, err := r.Store.Record(t.Context(), outcome)
			assert.NoError(t, err)
		})
		require.Equal(t, `["`+nowhere+`"]`, r.Get("deliveries/"+d.ID.String()).Text("attempts.#.url"))
	})
}

func TestStatsCountWhatHappened(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register(nowhere)
		hour := time.Now().UTC().Truncate(time.Hour).Add(-3 * time.Hour)
		for i := range 100 {
			d := r.Delivery(r.Publish(`{}`))
			_, err := r.Store.Record(t.Context(), store.Outcome{Attempt: models.Attempt{
				ID: models.NewID(), DeliveryID: d.ID, EndpointID: d.EndpointID, Key: models.ScheduledKey(0),
				AttemptedAt: hour.Add(time.Duration(i/60) * time.Hour), DurationMS: int64(i + 1), Success: i%10 != 0,
			}})
			require.NoError(t, err)
		}
		r.Skip(time.Second)
		stats := r.Get("webhooks/" + endpoint.ID + "/stats")
		require.JSONEq(t, `{"pending":0,"success":90,"failed":0,"exhausted":10,"cancelled":0}`, stats.Text("deliveries"))
		require.JSONEq(t, `{"p50":50,"p95":95,"p99":99}`, stats.Text("latency_ms"))
		require.JSONEq(t, fmt.Sprintf(`[{"start":%q,"successes":54,"failures":6,"mean_ms":30},{"start":%q,"successes":36,"failures":4,"mean_ms":80}]`,
			hour.Format(time.RFC3339), hour.Add(time.Hour).Format(time.RFC3339)), stats.Text("series.#(successes>0)#"))
	})
}

func noEndpointLimit(p *profile.Policy) { p.MaxEndpoints = 0 }
