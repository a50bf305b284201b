package store_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// On Postgres these are scanned by pgx, and every other read by database/sql.
func TestReadsThatShareARoundTripGiveTheSameRecords(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		scope := store.Scope{OrgID: r.Service.DefaultOrg()}
		r.Register(testkit.NewReceiver(t, 500).URL, `"ordered":true`, `"rate_limit":2.5`, `"event_types":["kyc.*"]`, `"headers":{"X-Key":"v"}`)
		const data = `{"b": "\u0000é", "a": 1.10}`
		failed := r.Publish(data, `"entity_id":"é"`, `"timestamp":"2020-01-02T03:04:05.678901+09:00"`)
		waiting := r.Publish(data, `"entity_id":"é"`)
		r.Drain()
		for _, id := range []string{failed, waiting} {
			work, err := r.Store.Load(t.Context(), uuid.MustParse(id))
			require.NoError(t, err)
			require.Equal(t, r.Delivery(id), work.Delivery)
			endpoint, err := r.Store.Endpoint(t.Context(), scope, work.Delivery.EndpointID)
			require.NoError(t, err)
			require.Equal(t, endpoint, work.Endpoint)
			event, err := r.Store.Event(t.Context(), scope, work.Delivery.EventID)
			require.NoError(t, err)
			require.Equal(t, event.Event, work.Event)
			require.Equal(t, []byte(data), work.Event.Data)
		}
		_, err := r.Store.Load(t.Context(), uuid.New())
		require.ErrorIs(t, err, store.ErrNotFound)
	})
}

func TestAFailureInASharedRoundTripIsAnErrorThatPasses(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	r.Register(nowhere)
	id := uuid.MustParse(r.Publish(`{}`))
	loadAfter := func(statement string) error {
		require.NoError(t, testkit.Exec(r.StoreConfig.DatabaseURL, statement))
		_, err := r.Store.Load(t.Context(), id)
		return err
	}
	require.NoError(t, loadAfter("SELECT"))
	require.ErrorContains(t, loadAfter("ALTER TABLE events RENAME TO gone"), `"events" does not exist`, "the second query of four")
	require.NoError(t, loadAfter("ALTER TABLE gone RENAME TO events"))

	// The pool finds a dead connection by itself only if it has been idle for a second.
	err := loadAfter("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()")
	require.True(t, err == nil || store.Unavailable(err), "%v", err)
	testkit.Await(t, "a new connection", func() bool { return loadAfter("SELECT") == nil })
}
